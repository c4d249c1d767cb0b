"""Into and out of DataFrames. On one panel, pandas' usual ways cost more than a linear learner's fit."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None

Column: TypeAlias = np.ndarray | pd.Series


def bare(frame: pd.DataFrame, name: str) -> Column:
    """A column as an array where numpy has its type. It may be the frame's own, so do not write to it."""
    place = frame.columns.get_loc(name)
    if isinstance(place, int) and hasattr(pd.DataFrame, "_get_column_array"):
        values = frame._get_column_array(place)
        if isinstance(values.dtype, np.dtype):
            return np.asarray(values)
    return plain(frame[name])


def plain(column: Column) -> Column:
    return np.asarray(column) if isinstance(column.dtype, np.dtype) else column


def frame_of(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """`pd.DataFrame(columns, copy=False)`, for flat arrays of one length."""
    arrays = list(columns.values())
    if create_dataframe_from_blocks is None or any(one.dtype.kind not in "fiM" for one in arrays):
        return pd.DataFrame(columns, copy=False)
    blocks = [(one[None], np.array([place])) for place, one in enumerate(arrays)]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(arrays[0])), _index(*columns).copy())


@lru_cache(maxsize=1)
def _index(*names: str) -> pd.Index:
    return pd.Index(names)
