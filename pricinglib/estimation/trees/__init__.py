"""Gradient-boosted trees.

`kernel` is the compiled search for splits, `forest` prepares its arrays, and `regressor` offers both to
scikit-learn. Their settings are here, so that naming them does not load numba.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    n_trees: int
    max_depth: int
    learning_rate: float
    subsample: float
    min_leaf: int = 1
