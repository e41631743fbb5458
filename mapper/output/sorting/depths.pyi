from array import array

POSITION_SHIFT: int

class Depths:
    def __init__(self, starts: array[int]) -> None: ...
    def steps_of(self, records: memoryview) -> bytes: ...
    def histograms(
        self, sources: list[memoryview], low: int, high: int
    ) -> list[tuple[int, dict[int, int]]]: ...
