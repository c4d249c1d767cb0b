"""Ridge regression for several targets and penalties from one eigendecomposition."""

import numpy as np

from pricinglib.panel import Floats


def standardise(train: Floats, test: Floats) -> tuple[Floats, Floats]:
    """Scale both by the training rows. A column that is constant in those rows is only centred."""
    mean, sd = train.mean(axis=0), train.std(axis=0)
    sd[sd <= 1e-12 * np.abs(mean)] = 1.0
    return (train - mean) / sd, (test - mean) / sd


def ridge_predictions(train: Floats, targets: Floats, test: Floats, penalties: Floats) -> Floats:
    """Predict each column of `targets`, at the penalty with the least leave-one-out squared error.

    The intercept is not penalised. This is scikit-learn's RidgeCV with `alpha_per_target=True`.
    """
    centre, level = train.mean(axis=0), targets.mean(axis=0)
    train, targets = train - centre, targets - level
    eigenvalues, vectors = np.linalg.eigh(train.T @ train)
    rotated = train @ vectors
    shrink = 1 / (np.maximum(eigenvalues, 0)[:, None] + penalties)
    kept = 1 - 1 / len(train) - rotated**2 @ shrink  # one minus the leverage, by row and penalty
    coefficients = []
    for target in targets.T:
        candidates = shrink * (target @ rotated)[:, None]
        left_out = (target[:, None] - rotated @ candidates) / kept
        coefficients.append(candidates[:, np.argmin(np.einsum("ij,ij->j", left_out, left_out))])
    return level + (test - centre) @ (vectors @ np.column_stack(coefficients))
