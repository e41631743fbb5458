"""Whether the index, the options and the reads agree on the kind of bisulfite library."""

from collections.abc import Sequence
from dataclasses import replace

from mapper.align.libraries.composition import count_depleted
from mapper.align.options import AlignOptions
from mapper.core.batch import ReadBatch
from mapper.core.errors import EprmapError
from mapper.index.stored import StoredIndex

FEWEST_READS = 50
LEAST_DEPLETED = 0.4  # of the reads, if they were converted
ONE_SIDED = 0.85  # of those


def suit_to_index(options: AlignOptions, index: StoredIndex) -> AlignOptions:
    if not index.header.bisulfite:
        if options.bisulfite:
            raise EprmapError(
                f"{index.path}: --bisulfite needs a bisulfite index; "
                "build one with `eprmap index REF --bisulfite`"
            )
        return options
    if options.longest_tail:
        raise EprmapError(f"{index.path}: -x small-rna needs an index built without --bisulfite")
    return replace(options, bisulfite=options.bisulfite or "directional")


def doubt_library(library: str, batches: Sequence[ReadBatch]) -> str | None:
    """A warning, if the reads look like another kind."""
    counts = [count_depleted(batch) for batch in batches]
    original, complementary = (sum(count[kind] for count in counts) for kind in range(2))
    reads, depleted = sum(map(len, batches)), original + complementary
    if reads < FEWEST_READS:
        return None
    if depleted < LEAST_DEPLETED * reads:
        return f"warning: the first reads do not look converted: only {depleted / reads:.0%} lack C or G"
    share = original / depleted
    seen = "directional" if share > ONE_SIDED else "pbat" if share < 1 - ONE_SIDED else "non-directional"
    if seen == library:
        return None
    return (
        f"warning: the first reads look {seen}, not {library}: {share:.0%} of their fragments begin "
        f"with an original strand; consider --bisulfite {seen}"
    )
