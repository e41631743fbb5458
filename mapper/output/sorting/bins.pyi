from collections.abc import Callable

SMALLEST_BIN_BITS: int

class Binner:
    def __init__(
        self,
        depth: int,
        finished: Callable[
            [int, tuple[int, int, int, int], list[list[tuple[int, int, int]]], list[int]], None
        ],
    ) -> None: ...
    @property
    def unplaced(self) -> int: ...
    def add(self, records: memoryview) -> None: ...
    def finish(self) -> None: ...
