"""Names for the array types in annotations."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# Real or complex floating point: most of the linear algebra serves both.
Array: TypeAlias = NDArray[Any]
