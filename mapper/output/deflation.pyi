from mapper.core.compressor import Compressor

FASTEST_LEVEL: int
BLOCK_START: bytes
has_functions: bool

class BlockCompressor(Compressor):
    def __init__(self, level: int) -> None: ...
