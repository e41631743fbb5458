"""Find patterns of any alphabet, exactly or with errors, and their sites on DNA."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from mapper.core.errors import EprmapError
from mapper.core.options import MAX_ERROR_COUNT, METRICS
from mapper.index.alphabet import INVALID, Alphabet
from mapper.index.stored import StoredIndex
from mapper.tools.sites.finder import Plan, SiteSearch
from mapper.tools.sites.pattern_batch import PADDING, PatternSearch
from mapper.tools.sites.rules import Layout, SiteRules
from mapper.tools.sites.walks import plan_walks

LONGEST_PATTERN = 1 << 28


@dataclass(frozen=True)
class SearchOptions:
    max_errors: int = 0
    metric: str | None = None
    forward_only: bool = False
    sites: SiteRules = SiteRules()  # noqa: RUF009 (it is frozen)
    further_sites: tuple[SiteRules, ...] = ()  # the same with other PAMs
    no_alts: bool = False

    def __post_init__(self) -> None:
        if self.max_errors not in range(MAX_ERROR_COUNT + 1):
            raise EprmapError(
                f"--max-errors {self.max_errors}: give a whole number from 0 to {MAX_ERROR_COUNT}"
            )
        if self.metric not in (None, *METRICS):
            raise EprmapError(f"--metric {self.metric!r}: choose from {', '.join(METRICS)}")
        if self.metric == "edit" and self.sites.largest_bulge:
            raise EprmapError(
                "--metric edit counts gaps among the errors, and bulges apart from them; choose one"
            )

    @property
    def site_rules(self) -> tuple[SiteRules, ...]:
        return self.sites, *self.further_sites

    @property
    def for_each_pam(self) -> list["SearchOptions"]:
        return [replace(self, sites=rules, further_sites=()) for rules in self.site_rules]

    @property
    def allows_gaps(self) -> bool:
        """Whether gaps count among the errors. For guides they do not, unless that is asked for."""
        if self.metric is None:
            return not (self.sites.pam or self.sites.largest_bulge)
        return self.metric == "edit"

    @property
    def largest_distance(self) -> int:
        return self.max_errors + self.sites.largest_bulge

    @property
    def longest_pattern(self) -> int:
        return min(each.longest_pattern for each in self.site_rules) if self.sites else LONGEST_PATTERN

    def layout(self, length: int) -> Layout:
        return self.sites.layout(length, self.max_errors, self.allows_gaps)


def check_patterns(alphabet: Alphabet, patterns: Sequence[bytes], options: SearchOptions) -> None:
    if options.sites and alphabet.name != "dna":
        raise EprmapError(f"--pam, --exact-end and bulges need a dna index, not one of {alphabet.name}")
    for pattern in patterns:
        if cause := fault_of(alphabet, pattern, options):
            raise EprmapError(f"pattern {pattern[:40].decode('ascii', 'replace')!a}: {cause}")


def fault_of(alphabet: Alphabet, pattern: bytes, options: SearchOptions) -> str | None:
    """The length comes first, so that a huge pattern is not even copied."""
    longest = options.longest_pattern
    if len(pattern) > longest:
        return f"it is longer than the limit of {longest:,} letters" + " for these options" * bool(
            options.sites
        )
    if (place := pattern.translate(alphabet.pattern_codes).find(INVALID)) >= 0:
        return f"{chr(pattern[place])!a} is not a letter of the {alphabet.name} alphabet"
    if not pattern:
        return "it is empty"
    if len(pattern) <= options.max_errors:
        return f"with {options.max_errors} errors it would match everywhere"
    return None


@lru_cache(maxsize=256)
def plan_for(layout: Layout, text_length: int) -> Plan:
    return Plan(layout, plan_walks(layout, text_length))


class PatternFinder:
    """For one thread, and patterns that have been checked."""

    def __init__(self, index: StoredIndex, options: SearchOptions) -> None:
        self.index = index
        self.options = options
        self.search = (
            SiteSearch(index, options.allows_gaps, 1 if options.sites.pam_side == 5 else -1)
            if options.sites
            else PatternSearch(index, options.allows_gaps)
        )

    def find(self, patterns: Sequence[bytes], first_number: int) -> Iterator[bytes]:
        """Runs of `Match`, in the order of pattern, strand and position."""
        if isinstance(self.search, SiteSearch):
            return self.search.search([self.planned(pattern) for pattern in patterns], first_number)
        strands = [self.encoded(pattern, reversal=-1) for pattern in patterns]
        return self.search.search(strands, self.options.max_errors, first_number)

    def planned(self, pattern: bytes) -> tuple[Plan, tuple[bytes, ...]]:
        """Read outward, the other strand is only complemented."""
        plan = plan_for(self.options.layout(len(pattern)), self.index.header.length)
        return plan, self.encoded(self.options.sites.outward(pattern), reversal=1)

    def encoded(self, pattern: bytes, reversal: int) -> tuple[bytes, ...]:
        alphabet = self.index.alphabet
        strands = [pattern]
        if alphabet.complement is not None and not self.options.forward_only:
            strands.append(pattern.translate(alphabet.complement)[::reversal])
        return tuple(strand.translate(alphabet.pattern_codes) + PADDING for strand in strands)
