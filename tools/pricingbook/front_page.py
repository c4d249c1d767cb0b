"""The comparison that the front page and the slides quote from the chapter `contest`."""

import pandas as pd

from pricinglib.book import named, pct
from pricinglib.estimation.methods import METHODS


def headline(contest: pd.Series) -> pd.DataFrame:
    """The paper's method, the ordinary regression that covers most often, and ours, in two of the markets."""
    rows = []
    for market, title in (("baseline", "Simulated"), ("real", "Real")):
        found = contest.unstack().filter(regex=f"^{market}/", axis=0).dropna(subset="coverage")
        found = found.rename(lambda row: row.partition("/")[2])
        families = pd.Series({name: row.family for name, row in METHODS.items() if name in found.index})
        kinds = {
            "The paper's": families.index[families == "learner"][:1],
            "Best ordinary": found["coverage"][families.index[families == "regression"]].nlargest(1).index,
            "Ours": families.index[families == "drift"],
        }
        for kind, names in kinds.items():
            for name in names:
                method = f"{kind}: {named(name)}"
                rows.append(
                    (title, method, pct(round(float(found["coverage"][name]), 2)), found["width"][name])
                )
    return pd.DataFrame(rows, columns=["Demand", "Method", "Holds the truth", "Mean width"])
