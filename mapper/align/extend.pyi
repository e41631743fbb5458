from mapper.align.scope import Scope

class Extender:
    def __init__(self, scope: Scope) -> None: ...
