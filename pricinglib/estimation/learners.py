"""The six nuisance learners. Each predicts every column of `targets` for rows that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats
from pricinglib.errors import InputError
from pricinglib.estimation.ridge import ridge_predictions, standardise
from pricinglib.estimation.trees import Settings
from pricinglib.panel import HARMONICS, Panel
from pricinglib.periods import WEEKS_A_YEAR

PENALTIES = np.logspace(-3, 3, 25)
GRAIN = 2.0**-20  # of the logs that trees are fitted to: about a millionth of a price or a quantity
UNSUITED = (ValueError, TypeError, LookupError, AttributeError)


@dataclass(frozen=True)
class Learner:
    features: Callable[[Panel, bool], Floats]
    predict: Callable[[Floats, Floats, Floats, int], Floats]  # training rows, targets, new rows, seed


def tree_features(panel: Panel, week_of_year: bool) -> Floats:
    """The controls and a week index."""
    season = [panel.week_of_year] if week_of_year else []
    return np.column_stack([panel.controls, *season, panel.period - panel.period[0]]).astype(float)


def tree_columns(panel: Panel, week_of_year: bool) -> list[str]:
    season = ["week_of_year"] if week_of_year else []
    return [*map(str, panel.control_names), *season, "week_index"]


def sieve_features(panel: Panel, week_of_year: bool) -> Floats:
    """The controls and a quadratic trend; with week of year, that and three annual harmonic pairs."""
    trend = (panel.period - panel.period.mean()) / panel.period.std()
    columns = [panel.controls, trend, trend**2]
    if week_of_year:
        angle = 2 * np.pi * np.outer(panel.week_of_year, np.arange(1, HARMONICS + 1)) / WEEKS_A_YEAR
        columns += [panel.week_of_year, np.sin(angle), np.cos(angle)]
    return np.column_stack(columns)


def _boosted(settings: Settings, train: Floats, targets: Floats, test: Floats, seed: int) -> Floats:
    from pricinglib.estimation.trees.forest import bin_columns, grow  # numba loads only if trees are wanted

    columns = bin_columns(train)  # sorted once, for every target
    forests = (grow(columns, target, settings, seed) for target in _rounded(targets).T)
    return np.column_stack([forest.predict(test) for forest in forests])


def _rounded(targets: Floats) -> Floats:
    """Machines round a logarithm's last digit differently, and that digit can decide between two splits."""
    return np.round(targets / GRAIN) * GRAIN


def _ridge(penalties: Floats, train: Floats, targets: Floats, test: Floats, seed: int) -> Floats:
    return ridge_predictions(train, targets, test, penalties, standardised=True)


def _lasso(train: Floats, targets: Floats, test: Floats, seed: int) -> Floats:
    from sklearn.linear_model import Lasso

    train, test = standardise(train, test)
    return _scikit(Lasso(alpha=0.001, max_iter=20_000, precompute=True), train, targets, test, seed)


def _rbf(train: Floats, targets: Floats, test: Floats, seed: int) -> Floats:
    from sklearn.kernel_approximation import Nystroem

    train, test = standardise(train, test)
    features = Nystroem(n_components=min(100, len(train)), random_state=seed).fit(train)
    return ridge_predictions(features.transform(train), targets, features.transform(test), PENALTIES)


def _histgb(train: Floats, targets: Floats, test: Floats, seed: int) -> Floats:
    """The model of scikit-learn's HistGradientBoostingRegressor: 255 bins, and 20 rows to a leaf."""
    train, test = train.astype(np.float32), test.astype(np.float32)  # so that no last digit decides a bin
    edges = [_bin_edges(column) for column in train.T.astype(float)]
    train, test = (np.array(list(map(np.searchsorted, edges, rows.T)), float).T for rows in (train, test))
    settings = Settings(n_trees=250, max_depth=3, learning_rate=0.06, subsample=1.0, min_leaf=20)
    return _boosted(settings, train, targets, test, seed)


def _bin_edges(column: Floats) -> Floats:
    distinct = np.unique(column)
    if len(distinct) <= 255:
        return (distinct[:-1] + distinct[1:]) / 2
    return np.percentile(column, np.linspace(0, 100, 256)[1:-1], method="averaged_inverted_cdf")


def _scikit(model: Any, train: Any, targets: Floats, test: Any, seed: int) -> Floats:
    """Fit a copy of `model` to each target, seeding whatever its owner left unseeded."""
    from sklearn.base import clone

    unseeded = [k for k, v in model.get_params().items() if k.endswith("random_state") and v is None]
    if any(name.endswith("max_depth") for name in model.get_params()):  # it grows trees
        targets = _rounded(targets)
    model = clone(model).set_params(**dict.fromkeys(unseeded, seed))
    return np.column_stack([clone(model).fit(train, target).predict(test) for target in targets.T])


LEARNERS = {
    "gbr": Learner(tree_features, partial(_boosted, Settings(200, 3, learning_rate=0.05, subsample=0.8))),
    "sieve": Learner(sieve_features, partial(_ridge, PENALTIES)),
    "ridge": Learner(sieve_features, partial(_ridge, np.array([1.0]))),
    "lasso": Learner(sieve_features, _lasso),
    "rbf": Learner(sieve_features, _rbf),
    "histgb": Learner(tree_features, _histgb),
}


def as_learner(method: Any, columns: Sequence[str]) -> Learner:
    """A learner by name, or a scikit-learn regressor, which is given the trees' features."""
    if isinstance(method, str):
        return LEARNERS[method]
    return Learner(tree_features, partial(_users_own, method, list(columns)))


def _users_own(
    model: Any, columns: list[str], train: Floats, targets: Floats, test: Floats, seed: int
) -> Floats:
    """The regressor gets an array; if it fails on that, as when it picks columns by name, a DataFrame."""
    name = type(model).__name__
    try:
        predictions = _scikit(model, train, targets, test, seed)
    except UNSUITED as on_array:
        try:
            named_train, named_test = (pd.DataFrame(rows, columns=columns or None) for rows in (train, test))
            predictions = _scikit(model, named_train, targets, named_test, seed)
        except UNSUITED as on_frame:
            raise InputError(
                f"{name} could not be fitted to an array, nor to a DataFrame with the columns "
                f"{', '.join(columns)} ({on_frame}). Name the columns that it needs in `controls`."
            ) from on_array
    if predictions.shape != (len(test), targets.shape[1]) or not np.isfinite(predictions).all():
        raise InputError(f"{name} did not predict one finite number for each row. Use another regressor.")
    return predictions
