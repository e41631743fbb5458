from mapper.index.dictionary import RankDictionary
from mapper.index.layout import Header

BASES_PER_CALL: int

def store_tiles(
    section: memoryview,
    header: Header,
    text: bytearray,
    forward: RankDictionary,
    reverse: RankDictionary,
    start: int,
) -> None: ...
