"""The type of the arrays in which trades and positions are handled in bulk."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
