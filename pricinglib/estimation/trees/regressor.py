"""The boosting kernel as a scikit-learn regressor."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from pricinglib.arrays import Floats
from pricinglib.errors import check_number, check_size, check_whole
from pricinglib.estimation.trees import Settings
from pricinglib.estimation.trees.forest import bin_columns, grow

MOST_TREES, MOST_NODES = 1_000_000, 100_000_000


class BoostedTrees(RegressorMixin, BaseEstimator):
    """Least-squares gradient boosting with exact greedy splits.

    The model is that of scikit-learn's GradientBoostingRegressor. Without subsampling the fitted values
    agree to rounding error; with it, the two draw different rows. Either may pick any of several
    equally good splits, so predictions for new rows can differ. It takes no weights or missing values.

    Parameters
    ----------
    n_estimators : int
        The number of trees.
    max_depth : int or None
        None grows full trees.
    learning_rate : float
        The share of each tree's prediction that is added.
    subsample : float
        The share of the rows that each tree is fitted to.
    random_state : int, RandomState or None
        Draws those rows.

    References
    ----------
    Friedman, J. H. (2002). Stochastic gradient boosting. *Computational Statistics & Data Analysis* 38.

    Examples
    --------
    >>> import pricinglib as pl
    >>> rows, target = [[x] for x in range(100)], [0] * 50 + [10] * 50
    >>> pl.BoostedTrees().fit(rows, target).predict([[80]]).round(1).tolist()
    [10.0]
    """

    def __init__(
        self,
        n_estimators: int = 200,
        max_depth: int | None = 3,
        learning_rate: float = 0.05,
        subsample: float = 0.8,
        random_state: Any = 0,
    ) -> None:
        self.n_estimators = n_estimators
        self.max_depth = max_depth
        self.learning_rate = learning_rate
        self.subsample = subsample
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> "BoostedTrees":
        features, target = validate_data(self, X, y, dtype=np.float32, y_numeric=True)
        settings = Settings(
            n_trees=check_whole("n_estimators", self.n_estimators, 1, MOST_TREES),
            max_depth=len(target) if self.max_depth is None else check_whole("max_depth", self.max_depth, 1),
            learning_rate=check_number("learning_rate", self.learning_rate, 0),
            subsample=check_number("subsample", self.subsample, 1e-9, 1),
        )
        nodes = settings.n_trees * min(2 ** min(settings.max_depth + 1, 40), 2 * len(target))
        check_size("tree nodes", nodes, MOST_NODES, "Lower n_estimators or max_depth.")
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        self.forest_ = grow(bin_columns(features), target.astype(float), settings, seed)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return self.forest_.predict(validate_data(self, X, dtype=np.float32, reset=False))
