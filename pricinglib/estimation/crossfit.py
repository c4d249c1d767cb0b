"""Cross-fitting over folds of whole, consecutive weeks."""

import hashlib
from collections import deque

import numpy as np

from pricinglib.errors import InputError
from pricinglib.estimation.learners import LEARNERS, Learner
from pricinglib.inference.interval import Residuals
from pricinglib.panel import Floats, Ints, Panel

# A new shock or elasticity leaves prices and controls as they were, so the boosted learners remember
# recent price residuals and fit them once per design. The linear ones fit both targets at one cost.
_REMEMBERING = (LEARNERS["gbr"], LEARNERS["histgb"])
_recent: deque[tuple[tuple[Learner, bytes], Floats]] = deque(maxlen=32)


def assign_folds(period: Ints, n_folds: int) -> Ints:
    """Cut the observed periods into consecutive folds whose lengths differ by at most one."""
    periods, place = np.unique(period, return_inverse=True)
    lengths = [len(part) for part in np.array_split(periods, n_folds)]
    return np.repeat(np.arange(n_folds), lengths)[place]


def cross_fit(
    panel: Panel, learner: Learner, features: Floats, n_folds: int, embargo: int, seed: int
) -> Residuals:
    fold = assign_folds(panel.period, n_folds)

    def residuals_of(*columns: Floats) -> Floats:
        targets = np.column_stack(columns)
        left = targets.copy()
        for k, fold_seed in enumerate(np.random.SeedSequence(seed).generate_state(n_folds)):
            test = fold == k
            train = _training_rows(panel.period, test, embargo)
            left[test] -= learner.predict(features[train], targets[train], features[test], int(fold_seed))
        return left.T

    design = learner, _digest(features, panel.log_price, panel.period, (n_folds, embargo, seed))
    if (price := dict(_recent.copy()).get(design)) is not None:
        (quantity,) = residuals_of(panel.log_quantity)
    else:
        price, quantity = residuals_of(panel.log_price, panel.log_quantity)
        if learner in _REMEMBERING:
            _recent.append((design, price.copy()))
    return Residuals(panel.region, panel.period, fold, price.copy(), quantity.copy())


def _training_rows(period: Ints, test: np.ndarray, embargo: int) -> np.ndarray:
    held_out = period[test]
    train = (period < held_out[0] - embargo) | (period > held_out[-1] + embargo)
    if np.count_nonzero(train) < 10:
        raise InputError(f"An embargo of {embargo} leaves under 10 rows to learn from. Shorten the embargo.")
    return train


def _digest(features: Floats, log_price: Floats, period: Ints, settings: tuple[int, ...]) -> bytes:
    content = [
        repr((features.shape, settings)).encode(),
        *(a.tobytes() for a in (features, log_price, period)),
    ]
    return hashlib.sha256(b"".join(content)).digest()
