"""The named sets of options of `-x`."""

from typing import Any

from mapper.align.options import AlignOptions
from mapper.core.errors import EprmapError

# Where a read with 2% of errors would have more than so many in under 1% of cases, as in `bwa aln -n 0.01`.
ANCIENT_ERROR_STEPS = (1, 8, 22, 42, 64, 90, 117, 146, 176, 207, 239, 272)

PRESETS: dict[str, dict[str, Any]] = {
    "hic": {"five_prime_primary": True, "own_mapq": True, "rescue_mates": False, "pair_mates": False},
    "ancient": {
        "end_to_end": True,
        "error_steps": ANCIENT_ERROR_STEPS,
        "damaged_ends": True,
        "doubt_short_reads": True,
    },
    "small-rna": {
        "end_to_end": True,
        "metric": "hamming",
        "max_errors": 1,
        "longest_tail": 3,
        "doubt_short_reads": True,
    },
}


def options_from(preset: str | None, **given: Any) -> AlignOptions:
    """What is given wins over the preset, unless it is None or False."""
    if preset is not None and preset not in PRESETS:
        raise EprmapError(f"--preset {preset!r}: choose from {', '.join(PRESETS)}")
    explicit = {name: value for name, value in given.items() if value is not None and value is not False}
    return AlignOptions(**PRESETS.get(preset or "", {}) | explicit)
