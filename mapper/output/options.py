"""How records are to be written."""

from dataclasses import dataclass

from mapper.core.errors import EprmapError

DEFAULT_SORT_MEMORY = 768 << 20
LEAST_SORT_MEMORY = 1 << 20
LEVELS = range(10)


@dataclass(frozen=True)
class OutputOptions:
    """The fields are options of `eprmap align`, and None is an option's default."""

    format: str
    sort: bool = False
    mark_duplicates: bool = False
    sort_memory: int | None = None
    compression_level: int | None = None

    def __post_init__(self) -> None:
        if self.mark_duplicates and not self.sort:
            raise EprmapError("--mark-duplicates finds the duplicates as it sorts; add --sort")
        if self.sort_memory is not None:
            if not self.sort:
                raise EprmapError("--sort-memory is for sorting; add --sort")
            if not isinstance(self.sort_memory, int) or self.sort_memory < LEAST_SORT_MEMORY:
                raise EprmapError(f"--sort-memory must be at least 1M, not {self.sort_memory!r} bytes")
        if self.compression_level is not None:
            if not isinstance(self.compression_level, int) or self.compression_level not in LEVELS:
                raise EprmapError(f"--compression-level must be from 0 to 9, not {self.compression_level!r}")
            if self.format == "sam":
                raise EprmapError("--compression-level is for BAM and CRAM; name the output so, or give -O")
