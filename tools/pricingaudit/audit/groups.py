"""Products' elasticities pooled by brand or category."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pricingaudit.sales.read import Sales
from pricinglib.inference.pooling import paule_mandel

COLUMNS = ["by", "group", "products", "elasticity", "lower", "upper", "tau", "tau_upper", "note"]


def pool_groups(sales: Sales, table: pd.DataFrame, level: float) -> pd.DataFrame:
    """One row for each group with two or more identified products. The others stay out."""
    identified = table.dropna(subset="elasticity").set_index("unit")
    rows = []
    for by in sales.groups:
        label = sales.frame.groupby("unit", observed=True)[by].last().dropna().astype(str)
        for group, members in identified.groupby(identified.index.map(dict(label.items()))):
            if len(members) > 1:
                rows.append({"by": by, "group": group, "products": len(members), **_pool(members, level)})
    return pd.DataFrame(rows, columns=COLUMNS)


def _pool(members: pd.DataFrame, level: float) -> dict[str, object]:
    """The wider of the HKSJ and normal intervals, since HKSJ collapses when estimates agree by chance."""
    critical = float(ndtri(0.5 + level / 2))
    pooled = paule_mandel(members["elasticity"], (members["width"] / (2 * critical)) ** 2, level=level)
    half = max(pooled.hksj_interval[1] - pooled.mean, critical * pooled.se)
    tau_upper = float(np.sqrt(pooled.tau2_interval[1]))
    notes = {
        f"The spread is estimated at zero; its upper limit is {tau_upper:.2f}.": not pooled.tau2,
        "Too few products to measure their spread well.": len(members) < 5,
    }
    return {
        "elasticity": pooled.mean,
        "lower": pooled.mean - half,
        "upper": pooled.mean + half,
        "tau": pooled.tau2**0.5,
        "tau_upper": tau_upper,
        "note": " ".join(note for note, applies in notes.items() if applies),
    }
