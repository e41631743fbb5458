import numpy as np
from numpy.typing import NDArray

from mapper.index.stored import StoredIndex
from mapper.tools.mappability.blocks import BlockPlan

class KmerCounter:
    def __init__(
        self, stored: StoredIndex, blocks: BlockPlan, first: int, counts: NDArray[np.uint32], left_out: bytes
    ) -> None: ...
    def count(self, first_seed: int, stop_seed: int) -> None: ...
