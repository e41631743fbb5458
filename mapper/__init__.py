"""eprmap: read mapping and pattern search on FM indexes with EPR-dictionaries. See docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING

from mapper.core.errors import EprmapError

__version__ = "0.1.0"
__all__ = ["Aligner", "BidirectionalIndex", "Cursor", "EPRDictionary", "EprmapError", "FMIndex", "map_reads"]

if TYPE_CHECKING:
    from mapper.library import Aligner, BidirectionalIndex, Cursor, EPRDictionary, FMIndex, map_reads
else:
    # The library needs numpy, which the command must not wait for.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("mapper.library"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
