"""Ridge regression for several targets and penalties from one eigendecomposition."""

import numpy as np

from pricinglib.arrays import Floats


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
    centre, centred, sd = _centred(train)
    scale = sd[:, None] if standardised else np.ones((1, 1))
    eigenvalues, vectors = np.linalg.eigh(centred.T @ centred / (scale * scale.T))
    vectors = vectors / scale
    rotated = vectors.T @ centred.T  # the principal components, by row
    shrink = 1 / (np.maximum(eigenvalues, 0) + penalties[:, None])
    # A row's leave-one-out error is its residual over one minus its leverage.
    weights = 1 / (1 - 1 / len(train) - shrink @ rotated**2)
    levels, coefficients = [], []
    for target in targets.T:
        levels.append(target.sum() / len(target))
        target = target - levels[-1]
        candidates = shrink * (rotated @ target)
        left_out = (candidates @ rotated - target) * weights
        coefficients.append(candidates[np.vecdot(left_out, left_out).argmin()])
    return (test - centre) @ (vectors @ np.transpose(coefficients)) + levels


def _centred(train: Floats) -> tuple[Floats, Floats, Floats]:
    shares = np.full(len(train), 1 / len(train))  # a product is faster than a mean down columns
    centre = shares @ train
    centred = train - centre
    sd = np.sqrt(shares @ centred**2)
    sd[sd <= 1e-12 * np.abs(centre)] = 1.0
    return centre, centred, sd
