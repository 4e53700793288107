"""Names for the array types that cross every interface, and the width of a batch."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

Choices: TypeAlias = NDArray[np.int16]
"""One option number a variable: shape (candidates, variables), or (variables,) for one design."""

LANES = 16
"""How many runs a vectorised evaluator solves side by side. It pays for any empty lanes too."""
