"""The audit: a sales file in, a verdict for each product out."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.analyst.evidence import Evidence, gather_evidence
from pricinglib.analyst.groups import pool_groups
from pricinglib.analyst.output import as_csv, as_html, write_all
from pricinglib.analyst.product import Product, largest, products_of, run_on_products
from pricinglib.analyst.render import render
from pricinglib.analyst.verdicts import FAILED, NOT_IDENTIFIED, Judgement, judge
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
    """`table` has a row per product, `intervals` one per product and interval, `groups` one per group.

    `notes` has one per product and note, with its `code` and `text`.
    """

    table: pd.DataFrame
    intervals: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False)
    width: float
    caveats: dict[str, list[str]] = field(repr=False)
    sales: Sales = field(repr=False)
    notes: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)

    def coverage(self) -> dict[str, dict[str, float]]:
        return overall_coverage(self.table)

    def interval_summary(self) -> pd.DataFrame:
        """For each method and interval: the products that have it, its median width, and how many pass."""
        width = (self.intervals["upper"] - self.intervals["lower"]).astype(float)
        rows = self.intervals.assign(width=width, passed=width <= self.width)
        kinds = rows.groupby(["method", "interval"], sort=False, as_index=False)
        return kinds.agg(products=("width", "size"), width=("width", "median"), passed=("passed", "sum"))

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `report.html` and `elasticities.csv`, and return their paths."""
        intervals = {(row.unit, row.method, row.interval): row for row in self.intervals.itertuples()}
        page = render("report.html", self.sales, self.table, audit=self, intervals=intervals)
        contents = page, as_csv(self.table)
        return write_all(folder, dict(zip(FILES, contents, strict=True)), self.sales.path)

    def _repr_html_(self) -> str:
        return as_html(self.table, ["unit", "elasticity", "lower", "upper", "verdict", "reason", "note"])

    def __repr__(self) -> str:
        shown = self.table.head(SHOWN_PRODUCTS)
        names = max(7, *map(len, shown["unit"]))
        lines = [f"{'product':{names}}  elasticity   lower   upper  verdict"]
        for row in shown.itertuples():
            numbers = f"{row.elasticity:10.2f} {row.lower:7.2f} {row.upper:7.2f}".replace("nan", "   ")
            marks = " (promotional)" * (row.promotional is True) + " *" * bool(row.note)
            why = f": {row.reason}" if row.verdict in (NOT_IDENTIFIED, FAILED) else marks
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
    tasks = [{"product": one, "seed": seed, "sieve_placebos": draws * (one in compared)} for one in products]
    found = dict(zip(products, run_on_products(gather_evidence, tasks, jobs), strict=True))
    judged = {one: judge(one, outcome, width) for one, outcome in found.items()}
    table = pd.DataFrame([_row(one, found[one].value, judged[one]) for one in products], columns=COLUMNS)
    known = {one.name: outcome.value for one, outcome in found.items() if not outcome.failure}
    rows = [{"unit": name, **vars(one)} for name, evidence in known.items() for one in evidence.intervals]
    intervals = pd.DataFrame(rows, columns=["unit", "method", "interval", "elasticity", "lower", "upper"])
    noted = [(one.name, note.code, note.text) for one in products for note in judged[one].notes]
    notes = pd.DataFrame(noted, columns=["unit", "code", "text"])
    caveats: dict[str, list[str]] = {}
    for name, evidence in known.items():
        for caveat in evidence.caveats:
            caveats.setdefault(caveat, []).append(name)
    return Audit(table, intervals, pool_groups(sales, table), width, caveats, sales, notes)


def overall_coverage(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Each method's placebo coverage, averaged over products, with its binomial standard error."""
    found = {}
    for method in ("drift", "sieve"):
        tried = table[table[f"{method}_placebos"] > 0]
        if len(tried):
            share, count = tried[f"{method}_coverage"].mean(), int(tried[f"{method}_placebos"].sum())
            found[method] = {"share": share, "se": (share * (1 - share) / count) ** 0.5, "placebos": count}
    return found


def _row(product: Product, evidence: Evidence | None, judged: Judgement) -> dict[str, Any]:
    """The results laid flat. The table keeps those that `COLUMNS` names."""
    rows, note = product.rows, " ".join(note.text for note in judged.notes)
    row = {"unit": product.name, **vars(judged), "note": note, "rows": len(rows)}
    row |= {"regions": rows["region"].nunique(), "periods": rows["period"].nunique()}
    if evidence is None:
        return row
    for part in filter(
        None, (evidence, evidence.estimate, evidence.history, evidence.contest, judged.advice)
    ):
        row |= vars(part)
    for name, estimate in (("regular", evidence.regular), ("promo", evidence.promo)):
        row |= {f"{name}_{end}": value for end, value in vars(estimate).items()} if estimate else {}
    usual = evidence.sieve("iid")
    return row | {"width": evidence.estimate.width, "conventional_width": usual.width if usual else np.nan}
