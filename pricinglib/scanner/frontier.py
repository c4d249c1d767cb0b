"""Dispersion against price variation in real cells (the paper's Figure 2), for one learner."""

import numpy as np
import pandas as pd
from scipy.stats import kendalltau

from pricinglib.inference.pooling import paule_mandel

BINS, CELLS_A_BIN = 10, 5


def dispersion_by_decile(fits: pd.DataFrame) -> pd.DataFrame:
    """Paule and Mandel's tau among cells of like V, in tenths, or in fewer bins if cells are scarce."""
    bins = int(np.clip(len(fits) // CELLS_A_BIN, 1, BINS))
    ranked = fits.sort_values("v_index", kind="stable")
    rows = [
        (len(own), own["v_index"].median(), paule_mandel(own["elasticity"], own["se"] ** 2).tau2 ** 0.5)
        for _, own in ranked.groupby(np.arange(len(fits)) * bins // len(fits))
    ]
    return pd.DataFrame(rows, columns=["cells", "v_index", "sigma_b"])


def trend(deciles: pd.DataFrame) -> tuple[float, float]:
    """Kendall's rank correlation of dispersion with V over the bins, and its two-sided p-value."""
    found = kendalltau(np.arange(len(deciles)), deciles["sigma_b"])
    return float(found.statistic), float(found.pvalue)
