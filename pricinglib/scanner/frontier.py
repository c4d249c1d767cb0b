"""Dispersion against price variation in real cells (the paper's Figure 2), for one learner."""

import numpy as np
import pandas as pd
from scipy.stats import kendalltau

from pricinglib.inference.pooling import paule_mandel

BINS, CELLS_A_BIN = 10, 5


def by_product(fits: pd.DataFrame) -> pd.DataFrame:
    """Each product with two windows or more: their mean V and estimate, its `se`, and their spread."""
    windows = fits.assign(variance=fits["se"] ** 2).groupby("unit")
    products = windows[["v_index", "elasticity"]].mean()
    se = windows["variance"].sum() ** 0.5 / windows.size()
    return products.assign(se=se, sigma_b=windows["elasticity"].std()).dropna()


def dispersion_by_decile(fits: pd.DataFrame) -> pd.DataFrame:
    """Paule and Mandel's tau among products or cells of like V, in tenths, or in fewer bins if need be."""
    bins = int(np.clip(len(fits) // CELLS_A_BIN, 1, BINS))
    ranked = fits.sort_values("v_index", kind="stable")
    rows = [
        (len(own), own["v_index"].median(), paule_mandel(own["elasticity"], own["se"] ** 2).tau2 ** 0.5)
        for _, own in ranked.groupby(np.arange(len(fits)) * bins // len(fits))
        if len(own) > 1
    ]
    return pd.DataFrame(rows, columns=["cells", "v_index", "sigma_b"], dtype=float)


def trend(deciles: pd.DataFrame) -> tuple[float, float]:
    """Kendall's rank correlation of dispersion with V over the bins, and its two-sided p-value."""
    found = kendalltau(np.arange(len(deciles)), deciles["sigma_b"])
    return float(found.statistic), float(found.pvalue)
