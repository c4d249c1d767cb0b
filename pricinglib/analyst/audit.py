"""The audit: a sales file in, a verdict for each product out."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.analyst.evidence import gather_evidence
from pricinglib.analyst.groups import pool_groups
from pricinglib.analyst.output import as_csv, write_all
from pricinglib.analyst.product import Product, largest, products_of, run_on_products
from pricinglib.analyst.report import render_report
from pricinglib.analyst.verdicts import NOT_IDENTIFIED, judge
from pricinglib.errors import check_flag, check_number, check_whole
from pricinglib.readers.sales.read import Sales, read_sales
from pricinglib.readers.sales.source import Source

FILES = ("report.html", "elasticities.csv")
COLUMNS = [
    *("unit", "elasticity", "lower", "upper", "verdict", "reason", "note", "width", "conventional_width"),
    *("widening", "margin", "break_even", "profit_from", "promotional"),
    *(f"{part}_{end}" for part in ("regular", "promo") for end in ("elasticity", "lower", "upper")),
    *("rows", "regions", "periods", "price_moves", "price_paths", "independent_paths"),
    *("drift_coverage", "drift_placebos", "sieve_coverage", "sieve_placebos"),
]
SHOWN_PRODUCTS = 40
COMPARED_PRODUCTS = 20
SIEVE_PLACEBOS = 200  # over all products, each of which gets from 10 to 50


@dataclass(frozen=True, eq=False)
class Audit:
    """`table` has a row per product, `intervals` one per product and interval, `groups` one per group."""

    table: pd.DataFrame
    intervals: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False)
    width: float
    caveats: dict[str, list[str]] = field(repr=False)
    sales: Sales = field(repr=False)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `report.html` and `elasticities.csv`, and return their paths."""
        contents = render_report(self), as_csv(self.table)
        return write_all(folder, dict(zip(FILES, contents, strict=True)), self.sales.path)

    def __repr__(self) -> str:
        shown = self.table.head(SHOWN_PRODUCTS)
        names = max(7, *map(len, shown["unit"]))
        lines = [f"{'product':{names}}  elasticity   lower   upper  verdict"]
        for row in shown.itertuples():
            numbers = f"{row.elasticity:10.2f} {row.lower:7.2f} {row.upper:7.2f}".replace("nan", "   ")
            marks = " (promotional)" * bool(row.promotional) + " *" * bool(row.note)
            why = f": {row.reason}" if row.verdict == NOT_IDENTIFIED else marks
            lines.append(f"{row.unit:{names}}  {numbers}  {row.verdict}{why}")
        if hidden := len(self.table) - len(shown):
            lines.append(f"and {hidden:,} more")
        if any(shown["note"]):
            lines.append("* has a note, in the report and in the column 'note'")
        return "\n".join(lines)


def audit(
    source: Source,
    *,
    width: float = 0.6,
    compare: bool = True,
    seed: int = 0,
    jobs: int | None = None,
    **reading: Any,
) -> Audit:
    """Estimate each product's elasticity from a DataFrame or a CSV, TSV, Excel or Parquet file.

    A product is "decisive" if its placebo-calibrated drift interval is at most `width` wide,
    "inconclusive" if it is wider, and "not identified" if its data cannot give one. `compare=False`
    skips the boosted learner and the contest of placebos, on which no verdict depends.

    Columns are found by their names. Where that leaves a doubt, name them with `unit`, `region`, `week`,
    `price`, `quantity`, `revenue`, `promo`, `cost`, `margin`, and the lists `controls`, `groups` and
    `ignore`; `date_order`, `week_start`, `decimal`, `sheet` and `encoding` say how to read the cells.
    """
    width, seed = check_number("width", width, 0.001), check_whole("seed", seed)
    compare, sales = check_flag("compare", compare), read_sales(source, **reading)
    products = products_of(sales)
    compared = largest(products, COMPARED_PRODUCTS if compare else 0)
    draws = int(np.clip(math.ceil(SIEVE_PLACEBOS / len(products)), 10, 50))
    tasks = ({"product": one, "seed": seed, "sieve_placebos": draws * (one in compared)} for one in products)
    found = dict(zip(products, run_on_products(gather_evidence, tasks, "products", jobs), strict=True))
    table = pd.DataFrame([_row(one, evidence, width) for one, evidence in found.items()], columns=COLUMNS)
    intervals = pd.DataFrame(
        [
            {"unit": one.name, **row}
            for one, evidence in found.items()
            for row in evidence.get("intervals", [])
        ],
        columns=["unit", "method", "interval", "elasticity", "lower", "upper"],
    )
    caveats: dict[str, list[str]] = {}
    for one, evidence in found.items():
        for caveat in evidence.get("caveats", []):
            caveats.setdefault(caveat, []).append(one.name)
    return Audit(table, intervals, pool_groups(sales, table), width, caveats, sales)


def _row(product: Product, evidence: dict[str, Any], width: float) -> dict[str, Any]:
    rows = product.rows
    size = {"rows": len(rows), "regions": rows["region"].nunique(), "periods": rows["period"].nunique()}
    return {"unit": product.name, **size, **evidence, **judge(product, evidence, width)}
