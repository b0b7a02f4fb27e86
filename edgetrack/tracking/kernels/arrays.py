"""Names for the array types that pass between the kernels."""

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
SignedBytes = NDArray[np.int8]
Shorts = NDArray[np.int16]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
