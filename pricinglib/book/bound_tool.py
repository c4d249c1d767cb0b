"""The in-page calendar on which a reader places price moves, and sees the bound on the error respond."""

import json

from IPython.display import display

from pricinglib.book.assets import fill
from pricinglib.book.wording import normal_quantile, percent

MOST_WEEKS = 260  # more buttons than this are no longer a calendar


def show_bound_tool(weeks: int, regions: int, size: float, noise: float, step: float, level: float) -> None:
    """`noise` and `step` are the standard deviations of demand's weekly shock and of its walk's step."""
    data = {"weeks": min(weeks, MOST_WEEKS), "regions": regions, "size": size, "noise": noise, "step": step}
    data |= {"z": normal_quantile(level)}
    page = fill("bound_tool.html", data=json.dumps(data), level=percent(level))
    display({"text/html": page, "text/plain": "The calendar needs a browser."}, raw=True)
