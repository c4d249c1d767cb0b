"""The settings of a boosted model, apart from the kernel so that naming them does not load numba."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    n_trees: int
    max_depth: int
    learning_rate: float
    subsample: float
    min_leaf: int = 1
