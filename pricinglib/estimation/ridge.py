"""Ridge regression for several targets and penalties from one eigendecomposition."""

import numpy as np

from pricinglib.memory import remembered
from pricinglib.panel import Floats


def standardise(train: Floats, test: Floats) -> tuple[Floats, Floats]:
    """Scale both by the training rows. A column that is constant in those rows is only centred."""
    centre, centred, sd = _centred(train)
    return centred / sd, (test - centre) / sd


def ridge_predictions(
    train: Floats, targets: Floats, test: Floats, penalties: Floats, standardised: bool = False
) -> Floats:
    """Predict each column of `targets`, at the penalty with the least leave-one-out squared error.

    The intercept is not penalised. This is scikit-learn's RidgeCV with `alpha_per_target=True`, on the
    columns as they are or `standardised`.
    """
    centre, vectors, rotated, shrink, weights = _decomposed(train, penalties, np.array(standardised))
    levels, coefficients = [], []
    for target in targets.T:
        levels.append(target.sum() / len(target))
        target = target - levels[-1]
        candidates = shrink * (rotated @ target)
        left_out = candidates @ rotated
        left_out -= target
        left_out *= weights
        coefficients.append(candidates[np.vecdot(left_out, left_out).argmin()])
    return (test - centre) @ (vectors @ np.transpose(coefficients)) + levels


@remembered
def _decomposed(train: Floats, penalties: Floats, standardised: np.ndarray) -> tuple[Floats, ...]:
    centre, centred, sd = _centred(train)
    sd = sd[:, None] if standardised else np.ones((1, 1))
    eigenvalues, vectors = np.linalg.eigh(centred.T @ centred / (sd * sd.T))
    rotated = (vectors / sd).T @ centred.T
    shrink = 1 / (np.maximum(eigenvalues, 0) + penalties[:, None])
    kept = 1 - 1 / len(train) - shrink @ rotated**2  # one minus the leverage, by penalty and row
    return centre, vectors / sd, rotated, shrink, 1 / kept


def _centred(train: Floats) -> tuple[Floats, Floats, Floats]:
    shares = np.full(len(train), 1 / len(train))  # a product is faster than a mean down columns
    centre = shares @ train
    centred = train - centre
    sd = np.sqrt(shares @ centred**2)
    sd[sd <= 1e-12 * np.abs(centre)] = 1.0
    return centre, centred, sd
