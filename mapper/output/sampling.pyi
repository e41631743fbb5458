from mapper.core.batch import Alignments, ReadBatch

class SampledRead:
    bases: bytes
    mate: int
    is_mapped: bool
    has_hit: bool
    is_proper: bool
    contig: int
    stop: int
    overhang: bytes

def sample_reads(batch: ReadBatch, alignments: Alignments, most: int) -> list[SampledRead]: ...
