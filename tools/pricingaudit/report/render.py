"""A result as one HTML page that needs no other file and runs no script."""

import re
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from pricingaudit.report.drawing import axis_for, trace
from pricingaudit.sales.read import Sales
from pricinglib import __version__, style
from pricinglib.book.names import label
from pricinglib.inference.intervals import PAPERS_INTERVALS
from pricinglib.phrases import money, plural

CHARTED_PRODUCTS = 48
INTERVAL_LABELS = {
    "calibrated": "Calibrated by placebos",
    "uncalibrated": "Before calibration",
    **{name: label(name) for name in PAPERS_INTERVALS},
}


def render(template: str, sales: Sales, table: pd.DataFrame, **values: Any) -> str:
    """The page of a `table` that has a verdict for each product. The template also gets `values`."""
    pages = Environment(
        loader=PackageLoader("pricingaudit.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"number": _number, "percent": "{:.0%}".format, "plural": plural, "amount": _amount}
    pages.filters["money"] = money
    pages.filters["typeset"] = lambda text: re.sub(r"(?<= )-(?=\d)", "−", text)
    pages.tests["known"] = pd.notna
    frame = sales.frame.sort_values(["period", "region"])  # so that no sum depends on the file's order
    revenue = (frame["price"] * frame["quantity"]).groupby(frame["unit"], observed=True).sum()
    charted = revenue.reindex(sales.units).dropna().nlargest(CHARTED_PRODUCTS).index
    by_unit = frame[["period", "week", "price", "quantity"]].groupby(frame["unit"], observed=True)
    return pages.get_template(template).render(
        **values,
        sales=sales,
        rows=table.to_dict("records"),
        verdicts=table["verdict"].value_counts().to_dict(),
        span=_span(frame),
        axis=axis_for(table),
        histories=[_history(name, by_unit.get_group(name)) for name in sales.units if name in charted],
        uncharted=len(revenue) - len(charted),
        interval_names=INTERVAL_LABELS,
        colours=style,
        version=__version__,
    )


def _history(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    by_period = rows.groupby("period")
    return {
        "name": name,
        "price": trace(by_period["price"].mean(), from_zero=False),
        "sales": trace(by_period["quantity"].mean(), from_zero=True),
        "span": _span(rows),
    }


def _span(rows: pd.DataFrame) -> list[str]:
    ends = rows["week"].min(), rows["week"].max()
    return [f"{end.day} {end:%b %Y}" if isinstance(end, pd.Timestamp) else f"period {end}" for end in ends]


def _number(value: float, digits: int = 2) -> str:
    return "–" if pd.isna(value) else f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def _amount(value: float) -> str:
    return "0" if value == 0 else f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
