"""Hi-C: mates are no fragment's two ends, and a read's 5' part says where it is. As `bwa mem -5SP`."""

from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.protocols import Protocol


class HiC(Protocol):
    preset = "hic"

    def settings(self, index: StoredIndex, options: Options) -> dict[str, object]:
        if options.paired_hits:
            raise EprmapError("--paired-hits cannot go with -x hic, whose mates are no concordant pairs")
        return {"five_prime_primary": True, "own_mapq": True, "rescue_mates": False, "pair_mates": False}


PROTOCOL = HiC()
