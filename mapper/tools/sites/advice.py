"""Patterns that can be searched as they are, but are hardly what the user meant."""

from collections import Counter
from collections.abc import Iterator, Sequence

from mapper.core.errors import quoted
from mapper.index.alphabet import ALPHABETS
from mapper.tools.sites.rules import SiteRules

SHORTEST_USUAL_GUIDE = 19
MANY_GUIDES = 8  # so many do not all end in a PAM by chance
DNA_CODES = ALPHABETS["dna"].pattern_codes


def equal_names(names: Sequence[str], patterns: Sequence[bytes]) -> Iterator[str]:
    uses = Counter(name for name, _ in dict.fromkeys(zip(names, patterns, strict=True)))
    if shared := [name for name, count in uses.items() if count > 1]:
        yield (
            f"different patterns share a name ({len(shared):,}, such as {shared[0]}), "
            "so the output does not tell them apart"
        )


def included_pams(patterns: Sequence[bytes], rules: Sequence[SiteRules]) -> Iterator[str]:
    for each in rules:
        if each.pam and (guides := _guides_with_pam(patterns, each)):
            yield (
                f"guides seem to include their PAM ({len(guides):,} of {len(patterns):,}, such as "
                f"{quoted(guides[0])}); --pam {each.pam} is looked for beside a guide, so give it without"
            )


def _guides_with_pam(patterns: Sequence[bytes], rules: SiteRules) -> list[bytes]:
    """One in 16 ends in NGG by chance. So it must also be too long or spell the N, or all must end so."""
    pam = rules.pam.upper().encode()
    ends = [(each[: len(pam)] if rules.pam_side == 5 else each[-len(pam) :]).upper() for each in patterns]
    fitting = [number for number, end in enumerate(ends) if _fits(end, pam)]
    are_all_alike = MANY_GUIDES <= len(fitting) == len(patterns)
    return [
        patterns[number]
        for number in fitting
        if are_all_alike
        or len(patterns[number]) - len(pam) >= SHORTEST_USUAL_GUIDE
        or (ends[number] == pam and b"N" in pam)
    ]


def _fits(end: bytes, pam: bytes) -> bool:
    codes = zip(end.translate(DNA_CODES), pam.translate(DNA_CODES), strict=False)
    return len(end) == len(pam) and all(own & wanted for own, wanted in codes)
