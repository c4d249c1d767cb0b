"""The templates of the widgets that chapters show, and the prices that they draw."""

from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

TEMPLATES = Environment(
    loader=PackageLoader("pricinglib.book", "web"), autoescape=True, undefined=StrictUndefined
)


def fill(template: str, /, **values: Any) -> str:
    """A file of `web/`, with `values` escaped into it."""
    return TEMPLATES.get_template(template).render(values)


def price_steps(panel: pd.DataFrame, digits: int | None = None) -> dict[str, Any]:
    """Each distinct price path, as [week, percent of the first price] wherever it moves."""
    prices = panel.pivot(index="week", columns="region", values="real_price")
    paths = (100 * prices / prices.iloc[0]).round(4).T.drop_duplicates().to_numpy().tolist()
    steps = [
        [[int(week), round(path[week], digits)] for week in np.flatnonzero(np.diff(path, prepend=0))]
        for path in paths
    ]
    return {"weeks": len(prices), "steps": steps}
