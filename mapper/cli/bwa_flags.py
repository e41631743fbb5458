"""The command line of `bwa mem`, and what it means for a run."""

import getopt
import re
from collections.abc import Sequence
from dataclasses import dataclass

from typer import BadParameter

from mapper.core.errors import EprmapError
from mapper.core.options import MOST_SCORES, USUAL_LEAST_MATCHES, USUAL_SCORES, Options
from mapper.input.text_lines import read_lines

SWITCHES = "pCMYaj5SPq1"
HONOURED = "tRHofThIABOELUvKkwx"
HEURISTICS = "drycDWmsGNQXz"
REFUSED = {
    "V": "the index does not keep the descriptions of the FASTA file",
    "u": "eprmap writes XA, not XB",
    "F:": "it is for debugging bwa",
}
GRAMMAR = SWITCHES + "".join(f"{letter}:" for letter in HONOURED + HEURISTICS) + "".join(REFUSED)
SCORE_FLAGS = "ABOEL"  # in the order of `Scores`
INTRACTG = {"B": 9, "O": 16, "L": 5}  # all that the preset changes
USUAL_SEED = 19
WIDEST_BAND = 10_000  # no gap of a read that eprmap takes is worth more
USUAL_RIVALS = (5, 200)
PROPER_DEVIATIONS = 4


@dataclass(frozen=True)
class BwaFlags:
    """As in bwa, the last of a flag counts, but for -H."""

    given: Sequence[tuple[str, str]]  # letters, and their values
    files: Sequence[str]

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> "BwaFlags":
        try:
            flags, files = getopt.gnu_getopt(list(arguments), GRAMMAR)
        except getopt.GetoptError as error:
            raise BadParameter(f"{error.msg}, as of bwa mem.") from None
        parsed = cls([("o" if flag == "-f" else flag[1], value) for flag, value in flags], files)
        for letter, reason in REFUSED.items():
            if letter[0] in parsed:
                raise EprmapError(f"-{letter[0]} of bwa mem is refused: {reason}")
        if parsed.text("x") not in (None, "intractg"):
            raise EprmapError(
                f"-x {parsed.text('x')} of bwa mem is refused: it is for long reads; eprmap maps short ones"
            )
        if len(files) not in (2, 3):
            raise BadParameter("give REF, READS and perhaps MATES.")
        parsed.integer("K", 0)
        return parsed

    def __contains__(self, letter: str) -> bool:
        return letter in dict(self.given)

    def text(self, letter: str) -> str | None:
        return dict(self.given).get(letter)

    def numbers(self, letter: str, most: int, pattern: str = r"\d{1,18}") -> list[str]:
        fields = (self.text(letter) or "").split(",")
        if len(fields) > most or not all(re.fullmatch(pattern, field) for field in fields):
            wanted = "a whole number" if most == 1 else f"up to {most} numbers with commas between"
            raise BadParameter(f"{self.text(letter)!r} is not {wanted}.", param_hint=f"'-{letter}'")
        return fields

    def integer(self, letter: str, usual: int) -> int:
        return int(self.numbers(letter, 1)[0]) if letter in self else usual

    def scores(self) -> tuple[list[int], list[int]]:
        """With the penalties of a deletion and the 5' end, and with those of an insertion and the 3' end.

        Without -x, -A scales those that are not given.
        """
        scale, preset = (1, INTRACTG) if "x" in self else (self.integer("A", 1), {})
        first, second = [], []
        for letter, usual in zip(SCORE_FLAGS, USUAL_SCORES, strict=True):
            values = [preset.get(letter, usual * scale)]
            if letter in self:
                values = list(map(int, self.numbers(letter, 2 if letter in "OEL" else 1)))
            if letter == "L":  # a larger one forbids clips no more than the largest does
                values = [min(value, MOST_SCORES.clip) for value in values]
            first.append(values[0])
            second.append(values[-1])
        return first, second

    def ignored(self) -> list[str]:
        return [f"-{letter}" for letter in dict(self.given) if letter in HEURISTICS] + ["-k"] * (
            self.integer("k", 0) > USUAL_SEED
        )

    def insert_size(self) -> tuple[int, int]:
        numbers = list(map(float, self.numbers("I", 4, r"\d{1,9}(\.\d*)?")))
        mean = numbers[0]
        reach = PROPER_DEVIATIONS * (numbers[1] if numbers[1:] else mean / 10)
        longest, shortest = [*numbers[2:], *[mean + reach, max(1, mean - reach)][len(numbers[2:]) :]]
        return round(shortest), round(longest)

    def most_rivals(self) -> tuple[int, int] | None:
        limits = [min(int(field), 1 << 30) for field in self.numbers("h", 2)] if "h" in self else USUAL_RIVALS
        return None if "a" in self or not any(limits) else (limits[0], limits[-1])

    def options(self) -> Options:
        (scores, other_scores), seed = self.scores(), self.integer("k", USUAL_SEED)
        is_paired = "p" in self or len(self.files) == 3
        return Options.given(
            output=self.text("o"),
            threads=max(1, self.integer("t", 1)),
            read_group=self.text("R"),
            copy_tags="C" in self,
            copy_read_groups=True,
            smart_pairing="p" in self,
            header_lines=self.header_lines(),
            hard_clips="Y" not in self,
            parts_as_secondary="M" in self,
            insert_size=self.insert_size() if "I" in self and is_paired else None,
            scores=scores,
            insertion_scores=other_scores[2:4],
            three_prime_clip=other_scores[4],
            shortest_seed=max(seed, 1) if seed < USUAL_SEED else None,
            longest_gap=min(self.integer("w", 0), WIDEST_BAND) if "w" in self else None,
            near_copies=True,
            always_scores=True,
            weighs_every_hit="a" in self,
            min_score=self.integer("T", 0) if "T" in self else USUAL_LEAST_MATCHES if "x" in self else None,
            unpaired_penalty=self.integer("U", 0) if "U" in self else None,
            five_prime_primary="5" in self,
            own_mapq="5" in self or "q" in self,
            rescue_mates="S" not in self,
            pair_mates="P" not in self,
            ignore_alt="j" in self,
            weak_hits=False,
            most_rivals=self.most_rivals(),
            secondaries="a" in self,
        )

    def header_lines(self) -> list[str]:
        lines = []
        for letter, value in self.given:
            if letter == "H":
                lines += (
                    value.replace("\\t", "\t").split("\\n")
                    if value.startswith("@")
                    else read_lines(value, "lines of a SAM header")
                )
        return lines
