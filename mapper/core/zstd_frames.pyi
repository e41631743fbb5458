from mapper.core.compressor import Compressor

has_functions: bool

class FrameCompressor(Compressor): ...

class FrameExpander:
    def expand(self, frames: list[bytes], sizes: list[int]) -> list[memoryview] | None: ...
