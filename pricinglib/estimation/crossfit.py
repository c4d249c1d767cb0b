"""Cross-fitting, over folds of whole, consecutive weeks or of random rows."""

import hashlib
from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pricinglib.arrays import Floats, Ints
from pricinglib.errors import InputError
from pricinglib.estimation.learners import LEARNERS, Learner
from pricinglib.inference.interval import Residuals
from pricinglib.panel import Panel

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
    """What is left of log price and log quantity when each fold is predicted from the others."""
    fold, splits = _splits(panel.period, n_folds, embargo)

    def residuals_of(*columns: Floats) -> Floats:
        targets = np.column_stack(columns)
        left = targets.copy()
        seeds = np.random.SeedSequence(seed).generate_state(n_folds).tolist()
        for (test, near), fold_seed in zip(splits, seeds, strict=True):
            train = np.concatenate([features[: near.start], features[near.stop :]])
            known = np.concatenate([targets[: near.start], targets[near.stop :]])
            left[test] -= learner.predict(train, known, features[test].copy(), fold_seed)
        return left.T

    if learner not in _REMEMBERING:
        price, quantity = residuals_of(panel.log_price, panel.log_quantity).copy()
        return Residuals(panel.region, panel.period, fold, price, quantity)
    design = learner, _digest(features, panel.log_price, panel.period, (n_folds, embargo, seed))
    if (price := dict(_recent.copy()).get(design)) is not None:
        (quantity,) = residuals_of(panel.log_quantity)
    else:
        price, quantity = residuals_of(panel.log_price, panel.log_quantity)
        _recent.append((design, price.copy()))
    return Residuals(panel.region, panel.period, fold, price.copy(), quantity.copy())


def cross_fit_at_random(
    panel: Panel, learner: Learner, features: Floats, n_folds: int, embargo: int, seed: int
) -> Residuals:
    """Rows are dealt into the folds without regard to their weeks, as in standard double machine learning."""
    fold = np.random.default_rng(seed).permutation(len(features)) % n_folds
    order = np.argsort(fold, kind="stable")
    dealt = replace(
        panel, period=fold[order], log_price=panel.log_price[order], log_quantity=panel.log_quantity[order]
    )
    left, back = cross_fit(dealt, learner, features[order], n_folds, embargo, seed), np.argsort(order)
    return Residuals(panel.region, panel.period, fold, left.price[back], left.quantity[back])


def _splits(period: Ints, n_folds: int, embargo: int) -> tuple[Ints, list[tuple[slice, slice]]]:
    """Each row's fold; and for each fold its rows, and those within the embargo of them."""
    fold, splits = assign_folds(period, n_folds), []
    for first, end in pairwise(np.searchsorted(fold, np.arange(n_folds + 1))):
        near = slice(*np.searchsorted(period, [period[first] - embargo, period[end - 1] + embargo + 1]))
        if len(period) - len(period[near]) < 10:
            raise InputError(
                f"An embargo of {embargo} leaves under 10 rows to learn from. Shorten the embargo."
            )
        splits.append((slice(first, end), near))
    return fold, splits


def _digest(features: Floats, log_price: Floats, period: Ints, settings: tuple[int, ...]) -> bytes:
    content = [
        repr((features.shape, settings)).encode(),
        *(a.tobytes() for a in (features, log_price, period)),
    ]
    return hashlib.sha256(b"".join(content)).digest()
