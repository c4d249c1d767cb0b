"""The comparison that the front page and the slides quote from the chapter `contest`."""

import pandas as pd

from pricinglib.book.wording import named, pct
from pricinglib.estimation.learners import LEARNERS
from pricinglib.estimation.regressions import REGRESSIONS


def headline(contest: pd.Series) -> pd.DataFrame:
    """The paper's method, the ordinary regression that covers most often, and ours, in two of the markets."""
    rows = []
    for market, title in (("baseline", "Simulated"), ("real", "Real")):
        found = contest.unstack().filter(regex=f"^{market}/", axis=0).dropna(subset="coverage")
        found = found.rename(lambda row: row.partition("/")[2])
        ordinary = found["coverage"].reindex(REGRESSIONS).dropna().nlargest(1).index
        papers = [name for name in LEARNERS if name in found.index][:1]
        kinds = {
            "The paper's": papers,
            "Best ordinary": ordinary,
            "Ours": found.index.intersection(["drift"]),
        }
        for kind, names in kinds.items():
            for name in names:
                method = f"{kind}: {named(name)}"
                rows.append(
                    (title, method, pct(round(float(found["coverage"][name]), 2)), found["width"][name])
                )
    return pd.DataFrame(rows, columns=["Demand", "Method", "Holds the truth", "Mean width"])
