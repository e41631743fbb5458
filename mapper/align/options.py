"""What a user may ask of the aligner."""

from dataclasses import dataclass

from mapper.core.errors import EprmapError
from mapper.search.schemes import MAX_ERROR_COUNT, METRICS

REPORTS = ("best", "all-best", "all")
LONGEST_INSERT = 1_000_000


@dataclass(frozen=True)
class AlignOptions:
    max_errors: float | None = None  # a count or, below 1, a fraction of the read's length
    metric: str = "edit"
    report: str = "best"
    max_hits: int | None = None
    end_to_end: bool = False
    insert_size: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        errors = self.max_errors
        if errors is not None and not (0 <= errors < 1 or errors in range(MAX_ERROR_COUNT + 1)):
            raise EprmapError(
                f"--max-errors {errors:g}: give a whole number from 0 to {MAX_ERROR_COUNT}, "
                "or a fraction of the read's length below 1"
            )
        if self.metric not in METRICS:
            raise EprmapError(f"--metric {self.metric!r}: choose from {', '.join(METRICS)}")
        if self.report not in REPORTS:
            raise EprmapError(f"--report {self.report!r}: choose from {', '.join(REPORTS)}")
        if self.max_hits is not None and self.max_hits < 1:
            raise EprmapError(f"--max-hits {self.max_hits}: give a number of at least 1")
        if self.insert_size is not None:
            shortest, longest = self.insert_size
            if not 0 <= shortest <= longest <= LONGEST_INSERT:
                raise EprmapError(
                    f"--insert-size {shortest}:{longest}: give 0 <= MIN <= MAX <= {LONGEST_INSERT}"
                )

    @property
    def aligns_whole_reads(self) -> bool:
        return self.end_to_end or self.metric == "hamming" or self.report != "best"
