"""The comparison that the front page and the slides quote from the chapter `contest`."""

import pandas as pd

from pricinglib.book import named, pct
from pricinglib.estimation.methods import METHODS

SLACK = 0.05  # a coverage so far below its level is within chance of it


def headline(values: pd.Series, level: float) -> pd.DataFrame:
    """The paper's method, the best ordinary regression and ours, in two of the markets.

    `values` is indexed by exhibit, row and quantity. The best regression is the narrowest that covers, with
    its usual interval or a textbook's, which is starred. If none covers, it is the one that comes nearest.
    """
    scores = values[values.index.isin(["contest", "contest_textbook"], level="exhibit")].unstack()
    scores = scores.dropna(subset="coverage").reset_index()
    scores[["market", "method"]] = scores["row"].str.split("/", n=1, expand=True)
    scores["family"] = scores["method"].map({name: row.family for name, row in METHODS.items()})
    scores["shortfall"] = (level - SLACK - scores["coverage"]).round(9).clip(lower=0)
    rows = []
    for market, title in (("baseline", "Simulated"), ("real", "Real")):
        found = scores[scores["market"] == market]
        kinds = {
            "The paper's": found.query("family == 'learner'").sort_values("method", key=_place),
            "Best ordinary": found.query("family == 'regression'").sort_values(["shortfall", "width"]),
            "Ours": found.query("family == 'drift'"),
        }
        for kind, ranked in kinds.items():
            for best in ranked.head(1).to_dict("records"):
                interval = "*" if best["exhibit"] == "contest_textbook" else ""
                method = f"{kind}: {named(best['method'])}{interval}"
                rows.append((title, method, pct(round(best["coverage"], 2)), best["width"]))
    return pd.DataFrame(rows, columns=["Demand", "Method", "Holds the truth", "Mean width"])


def _place(methods: pd.Series) -> pd.Series:
    return methods.map(list(METHODS).index)
