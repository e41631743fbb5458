"""What every layer passes around: batches, CIGARs, vectors, errors, threads and files that appear whole."""

import os
from collections.abc import MutableSequence

from mapper.core.processor import has_avx2


def prefer_avx2(package_path: MutableSequence[str]) -> None:
    """Make a package import its AVX2 builds, unless the processor or EPRMAP_PLAIN=1 rules them out."""
    if has_avx2() and os.environ.get("EPRMAP_PLAIN") != "1":
        package_path.insert(0, os.path.join(package_path[0], "avx2"))
