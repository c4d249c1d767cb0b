"""The audit as one HTML page that needs no other file and runs no script."""

from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from pricinglib import __version__, style
from pricinglib.analyst.drawing import axis_for, trace
from pricinglib.analyst.product import Product, largest, products_of
from pricinglib.readers.sales.ledger import counted

if TYPE_CHECKING:
    from pricinglib.analyst.audit import Audit

CHARTED_PRODUCTS = 48
INTERVAL_NAMES = {
    "calibrated": "Calibrated by placebos (the verdict's)",
    "uncalibrated": "Before calibration",
    "iid": "Rows taken as independent",
    "cluster_week": "Clustered by week",
    "multiway": "Clustered by week and region",
    "newey_west": "Newey–West",
    "block_250": "Block bootstrap, 250 draws",
    "block_600": "Block bootstrap, 600 draws",
    "block_cells": "Block bootstrap with cells redrawn",
    "wild_cluster": "Wild cluster bootstrap",
}


def render_report(audit: "Audit") -> str:
    pages = Environment(
        loader=PackageLoader("pricinglib.analyst"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"number": _number, "percent": "{:.0%}".format, "counted": counted, "amount": _amount}
    pages.tests["known"] = pd.notna
    table, sales = audit.table, audit.sales
    products = [product for product in products_of(sales) if len(product.rows)]
    return pages.get_template("report.html").render(
        audit=audit,
        sales=sales,
        rows=table.to_dict("records"),
        verdicts=table["verdict"].value_counts().to_dict(),
        span=_span(sales.frame),
        axis=axis_for(table),
        histories=[_history(product) for product in largest(products, CHARTED_PRODUCTS)],
        uncharted=max(len(products) - CHARTED_PRODUCTS, 0),
        coverage=overall_coverage(table),
        intervals={(row.unit, row.method, row.interval): row for row in audit.intervals.itertuples()},
        methods=interval_summary(audit).to_dict("records"),
        interval_names=INTERVAL_NAMES,
        style=style,
        version=__version__,
    )


def overall_coverage(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Each method's placebo coverage, averaged over products, with its binomial standard error."""
    found = {}
    for method in ("drift", "sieve"):
        tried = table[table[f"{method}_placebos"] > 0]
        if len(tried):
            share, count = tried[f"{method}_coverage"].mean(), int(tried[f"{method}_placebos"].sum())
            found[method] = {"share": share, "se": (share * (1 - share) / count) ** 0.5, "placebos": count}
    return found


def interval_summary(audit: "Audit") -> pd.DataFrame:
    """For each method and interval: the products that have it, its median width, and how many it passes."""
    width = (audit.intervals["upper"] - audit.intervals["lower"]).astype(float)
    rows = audit.intervals.assign(width=width, passed=width <= audit.width)
    kinds = rows.groupby(["method", "interval"], sort=False)
    return kinds.agg(
        products=("width", "size"), width=("width", "median"), passed=("passed", "sum")
    ).reset_index()


def _history(product: Product) -> dict[str, Any]:
    by_period = product.rows.groupby("period")
    return {
        "name": product.name,
        "price": trace(by_period["price"].mean(), from_zero=False),
        "sales": trace(by_period["quantity"].mean(), from_zero=True),
        "span": _span(product.rows),
    }


def _span(rows: pd.DataFrame) -> list[str]:
    ends = rows["week"].min(), rows["week"].max()
    return [f"{end.day} {end:%b %Y}" if isinstance(end, pd.Timestamp) else f"period {end}" for end in ends]


def _number(value: float, digits: int = 2) -> str:
    return "–" if pd.isna(value) else f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def _amount(value: float) -> str:
    return "0" if value == 0 else f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
