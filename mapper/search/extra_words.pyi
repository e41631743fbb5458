from collections.abc import Callable, Iterable

from mapper.reference.extras import Sequence

class SharedWords:
    def __init__(self, sequences_for: Callable[[int], Iterable[Sequence]]) -> None: ...
