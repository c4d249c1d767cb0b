"""Remember what a design fixes, so that it is computed once for all the design's shocks."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

ENTRIES = 128  # the folds of a portfolio of 24 units
MOST_BYTES = 150_000
STRIDE = 97  # bytes

# Once glibc has freed a block this large it reuses smaller ones. Until then it hands each back to the
# system, and every temporary array costs page faults. The block is never touched.
np.empty(30_000_000, np.uint8)


class _Content:
    """An array as a key. It is hashed by a sample, which is faster, and compared in full."""

    def __init__(self, array: np.ndarray) -> None:
        self.whole = array.tobytes(), array.dtype.str, array.shape

    def __hash__(self) -> int:
        return hash(self.whole[0][::STRIDE])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Content) and self.whole == other.whole

    def array(self) -> np.ndarray:
        data, kind, shape = self.whole
        return np.frombuffer(data, kind).reshape(shape)


def remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """Keep the recent results of a function of small numeric arrays. Callers must not change them."""

    @lru_cache(maxsize=ENTRIES)
    def of_contents(*contents: _Content) -> Result:
        return function(*(content.array() for content in contents))

    @wraps(function)
    def of_arrays(*arrays: Any) -> Result:
        is_plain = all(isinstance(array, np.ndarray) and not array.dtype.hasobject for array in arrays)
        if not is_plain or sum(array.nbytes for array in arrays) > MOST_BYTES:
            return function(*arrays)
        return of_contents(*map(_Content, arrays))

    return of_arrays
