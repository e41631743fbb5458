"""What a user may ask of the aligner."""

from dataclasses import dataclass
from typing import NamedTuple

from mapper.core.errors import EprmapError
from mapper.search.schemes import MAX_ERROR_COUNT, METRICS

REPORTS = ("best", "all-best", "all")
BISULFITE_LIBRARIES = ("directional", "pbat", "non-directional")
LONGEST_INSERT = 1_000_000
USUAL_LEAST_MATCHES = 30
MOST_MIN_SCORE = 10_000


class Scores(NamedTuple):
    match: int = 1
    mismatch: int = 4
    gap_open: int = 6
    gap_extend: int = 1
    clip: int = 5


USUAL_SCORES = Scores()
LEAST_SCORES, MOST_SCORES = Scores(1, 1, 0, 1, 0), Scores(20, 200, 500, 100, 1000)  # the matrix has 16 bits


@dataclass(frozen=True)
class AlignOptions:
    max_errors: float | None = None  # a count or, below 1, a fraction of the read's length
    metric: str = "edit"
    report: str = "best"
    max_hits: int | None = None
    end_to_end: bool = False
    insert_size: tuple[int, int] | None = None
    scores: tuple[int, ...] = USUAL_SCORES
    min_score: int | None = None
    forward_only: bool = False
    paired_hits: bool = False
    bisulfite: str | None = None
    # Set by presets and by `eprmap mem`:
    error_steps: tuple[int, ...] = ()  # without `max_errors`, the lengths that allow one more error
    damaged_ends: bool = False
    longest_tail: int = 0
    doubt_short_reads: bool = False
    five_prime_primary: bool = False
    own_mapq: bool = False  # of the parts of a chimeric read
    rescue_mates: bool = True
    pair_mates: bool = True
    unpaired_penalty: int | None = None
    ignore_alt: bool = False
    weak_hits: bool = True  # whether a hit is written though it scores less than `min_score`
    most_rivals: tuple[int, int] = (0, 0)  # in XA, without and with one on an ALT contig
    secondaries: bool = False  # records for the rivals of a read that is in no proper pair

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
        if self.bisulfite not in (None, *BISULFITE_LIBRARIES):
            raise EprmapError(f"--bisulfite {self.bisulfite!r}: choose from {', '.join(BISULFITE_LIBRARIES)}")
        if self.max_hits is not None and self.max_hits < 1:
            raise EprmapError(f"--max-hits {self.max_hits}: give a number of at least 1")
        if self.insert_size is not None:
            shortest, longest = self.insert_size
            if not 0 <= shortest <= longest <= LONGEST_INSERT:
                raise EprmapError(
                    f"--insert-size {shortest}:{longest}: give 0 <= MIN <= MAX <= {LONGEST_INSERT}"
                )
        if self.paired_hits and self.report == "best":
            raise EprmapError("--paired-hits is for --report all and all-best")
        if self.paired_hits and not self.pair_mates:
            raise EprmapError("--paired-hits cannot go with -x hic, whose mates are no concordant pairs")
        self._check_scores()

    def _check_scores(self) -> None:
        if len(self.scores) != len(Scores._fields):
            raise EprmapError("--scores: give five numbers, MATCH,MISMATCH,OPEN,EXTEND,CLIP")
        for name, score, least, most in zip(
            Scores._fields, self.scores, LEAST_SCORES, MOST_SCORES, strict=True
        ):
            if not isinstance(score, int) or not least <= score <= most:
                raise EprmapError(
                    f"the {name.replace('_', ' ')} score must be from {least} to {most}, not {score}"
                )
        if self.min_score is not None and self.aligns_whole_reads:
            raise EprmapError(
                "--min-score is for clipped alignments; whole reads are bounded by --max-errors"
            )
        if not isinstance(self.least_score, int) or not 0 <= self.least_score <= MOST_MIN_SCORE:
            raise EprmapError(f"the minimum score must be from 0 to {MOST_MIN_SCORE}, not {self.min_score}")

    @property
    def least_score(self) -> int:
        return USUAL_LEAST_MATCHES * self.scores[0] if self.min_score is None else self.min_score

    @property
    def aligns_whole_reads(self) -> bool:
        return self.end_to_end or self.metric == "hamming" or self.report != "best"
