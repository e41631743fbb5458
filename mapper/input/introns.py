"""Whether a file's introns belong to the reference: by their contigs' names, and by their ends."""

from collections import Counter
from collections.abc import Iterable

MOTIFS = {b"GTAG", b"GCAG", b"ATAC", b"CTAC", b"CTGC", b"GTAT"}  # an intron's ends, on either strand
FEWEST_JUDGED = 20  # introns
DOUBT = "is it of another assembly?"


def misnamed(absent: Iterable[str], unused: Iterable[str], none_match: bool) -> str | None:
    """The fault, if the file's `absent` contigs seem to be the reference's `unused` ones.

    GENCODE and Ensembl give scaffolds the same names, so some may match though chr1 and 1 do not.
    """
    by_stem = {_stem(name): name for name in unused}
    twins = [(name, by_stem[_stem(name)]) for name in absent if _stem(name) in by_stem]
    if not twins and not none_match:
        return None
    theirs, ours = twins[0] if twins else (next(iter(absent)), next(iter(unused)))
    return (
        f"names its contigs otherwise than the reference ({theirs[:60]!r} against {ours[:60]!r}); "
        "take both from one source, or rename them in one"
    )


def _stem(name: str) -> str:
    return name.lower().removeprefix("chr")


def few_motifs(ends: Counter[bytes]) -> str | None:
    """The fault, if most introns have none. `ends` counts their first two and last two bases."""
    judged = sum(count for bases, count in ends.items() if b"N" not in bases)
    canonical = sum(ends[motif] for motif in MOTIFS)
    if judged < FEWEST_JUDGED or 2 * canonical >= judged:
        return None
    return (
        f"only {canonical:,} of {judged:,} introns have GT-AG, GC-AG or AT-AC at their ends in the reference"
    )
