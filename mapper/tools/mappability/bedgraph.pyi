import numpy as np
from numpy.typing import NDArray

def encode_runs(name: bytes, counts: NDArray[np.uint32], start: int, stop: int) -> bytes: ...
