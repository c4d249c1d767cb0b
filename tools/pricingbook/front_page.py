"""What the front page and the slides quote from the chapters `contest` and `experiment`."""

import math

import pandas as pd

from pricinglib.book import named, num, pct
from pricinglib.estimation.methods import METHODS

SLACK = 0.05  # a coverage so far below its level is within chance of it


def headline(values: pd.Series, level: float) -> pd.DataFrame:
    """The paper's method, the best ordinary regression and ours, in the simulation and on the juices.

    `values` is indexed by exhibit, row and quantity. For the juices a width is that on the real prices. The
    best regression is the narrowest that covers, with its usual interval or a textbook's, which is starred.
    If none covers, it is the one that comes nearest.
    """
    scores = values[values.index.isin(["contest", "contest_textbook"], level="exhibit")].unstack()
    scores = scores.dropna(subset="coverage").reset_index()
    scores[["market", "method"]] = scores["row"].str.split("/", n=1, expand=True)
    scores["family"] = scores["method"].map({name: row.family for name, row in METHODS.items()})
    scores["shortfall"] = (level - SLACK - scores["coverage"]).round(2).clip(lower=0)
    rows = []
    for market, title, width in (("baseline", "Simulated", "width"), ("real", "Orange juice", "real_width")):
        found = scores[scores["market"] == market].reindex(columns=scores.columns.union([width]))
        kinds = {
            "The paper's": found.query("family == 'learner'").sort_values("method", key=_place),
            "Best ordinary": found.query("family == 'regression'").sort_values(["shortfall", width]),
            "Ours": found.query("family == 'drift'"),
        }
        for kind, ranked in kinds.items():
            for best in ranked.head(1).to_dict("records"):
                interval = "*" if best["exhibit"] == "contest_textbook" else ""
                method = f"{kind}: {named(best['method'])}{interval}"
                rows.append((title, method, pct(round(best["coverage"], 2)), best[width]))
    return pd.DataFrame(rows, columns=["Demand", "Method", "Holds the truth", "Mean width"])


def outside_check(values: pd.Series) -> str:
    """How the lasting model fared against the chain's own price test; nothing if that was not run."""
    keys = ("experiment_history", "lasting/calibrated"), ("experiment", "category")
    model, test = (values.get((*key, "elasticity"), math.nan) for key in keys)
    if math.isnan(model + test):
        return ""
    outcome = "failed" if model * test < 0 else "found the right sign"
    return (
        f"The one outside check of our model for lasting price changes {outcome}. The juices' history gives "
        f"{'+' if model > 0 else ''}{num(model)}, where the chain's own price test gives {num(test)}."
    )


def _place(methods: pd.Series) -> pd.Series:
    return methods.map(list(METHODS).index)
