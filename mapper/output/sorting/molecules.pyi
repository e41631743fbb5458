from mapper.core.destination import Scratch
from mapper.output.sorting.marking import Judge, Marks

class Molecules(Marks):
    def __init__(self, template_count: int, file: Scratch | None = None) -> None: ...

class MoleculeJudge(Judge): ...
