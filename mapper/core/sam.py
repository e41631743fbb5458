"""The rules of SAM that both input and output must keep."""

import re

CONTIG_LIMIT = 2**31 - 1  # of a position in SAM and BAM
# In the names of contigs. The first would make a record ambiguous. The second are only against the
# specification, and bwa and samtools take them.
BARRED_FROM_NAMES = re.compile(rb"^[*=]|,|[^!-~]")
FORBIDDEN_BY_SAM = re.compile(r"""[][(){}<>"'`\\]""")

# Every tag that eprmap writes, with the option that it depends on, if any. These are never copied from the
# input. Nor is CG, which readers of BAM take for a CIGAR.
TAGS: dict[str, str | None] = {
    **dict.fromkeys(["AS", "CG", "MC", "MD", "MQ", "NH", "NM", "SA", "X0", "XK", "XS", "ms"]),
    "HI": "splices",
    "MI": "marks_molecules",
    "RG": "read_group",
    "XA": "most_rivals",
    **dict.fromkeys(["XG", "XM", "XR", "YD"], "bisulfite"),
}
MAPPER_TAGS = tuple(name for name, option in TAGS.items() if option is None)


def tags_written(options: object) -> tuple[str, ...]:
    return tuple(name for name, option in TAGS.items() if option is None or getattr(options, option))
