"""What a kind of library or reference needs, as settings and stages over the one search and the one aligner."""

from mapper.core import prefer_avx2

prefer_avx2(__path__)

# Each module has a `PROTOCOL`. Their stages are added in this order.
MODULES = [
    "bisulfite",
    "ancient",
    "small_rna",
    "hic",
    "alt",
]
