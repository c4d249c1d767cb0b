"""The audit: a sales file in, a verdict for each product out."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pricingaudit.audit.advice import Advice, Span
from pricingaudit.audit.evidence import Evidence, gather_evidence
from pricingaudit.audit.groups import pool_groups
from pricingaudit.audit.next_steps import Commands, Step, next_step, spanned
from pricingaudit.audit.substitutes import substitutes_of
from pricingaudit.audit.verdicts import FAILED, NOT_IDENTIFIED, Judgement, Request, judge
from pricingaudit.product import Estimate, Product, largest, products_of, run_on_products
from pricingaudit.report.output import as_csv, as_html, write_all
from pricingaudit.report.render import render
from pricingaudit.sales.files.source import Source
from pricingaudit.sales.read import Sales, read_sales
from pricinglib.drift.lags import default_horizon
from pricinglib.errors import InputError, check_flag, check_number, check_whole
from pricinglib.montecarlo.outcome import Outcome
from pricinglib.phrases import plural

FILES = ("report.html", "elasticities.csv")
ENDS = ("elasticity", "lower", "upper")
COLUMNS = [
    *("unit", *ENDS, "verdict", "reason", "note", "width", "conventional_width"),
    *("widening", "margin", "break_even", "profit_from", "promotional"),
    *(f"{part}_{end}" for part in ("regular", "promo") for end in ENDS),
    *("rows", "regions", "periods", "price_moves", "price_paths", "independent_paths"),
    *("drift_coverage", "drift_placebos", "sieve_coverage", "sieve_placebos", "horizon"),
    *(f"{part}_{end}" for part in ("same_period", "between", "chain") for end in ENDS),
    *("between_share", "regular_moves", "regular_paths", "substitutes", "price_change"),
    *(f"{part}_{end}" for part in ("volume", "profit") for end in ("change", "lower", "upper")),
    *("next_step", "command", "todays_price", "todays_cost"),
]
SHOWN_PRODUCTS = 40
COMPARED_PRODUCTS = 20
SIEVE_PLACEBOS = 200  # over all products, each of which gets from 10 to 50


@dataclass(frozen=True, eq=False)
class Audit:
    """What an audit found. `table`, which is `elasticities.csv`, has a row for each product.

    - `unit`, `elasticity`, `lower`, `upper`, `width`, `horizon`: the lasting response, and its horizon.
    - `verdict`, `reason`, `note`, `next_step`, `command`: what to make of it, and what to do.
    - `same_period_*`: the same period's response to the whole price, promotions included.
    - `regular_*`: the response to the regular price. It differs from `elasticity` only at a horizon of 0.
    - `promo_*`: the same period's response to a deeper discount. `promotional` says that brief cuts are
      nearly all of the price's movement.
    - `between_*`, `chain_*`: the response as told by differences between regions, and by the whole chain's
      moves. `between_share` is the first one's share of the weight.
    - `todays_price`, `todays_cost`, `margin`: what the advice rests on. `break_even` is -1 over the margin.
    - `profit_from`: "a price rise", "a price cut" or "unclear"; empty without a cost, or under a doubt.
    - `price_change`, `volume_*`, `profit_change`, `profit_lower`, `profit_upper`: the change that was
      weighed, and the relative changes that it would bring.
    - `substitutes`: the products whose prices were held fixed one by one.
    - `widening`: the factor by which placebos widened the interval. `conventional_width` is the width of the
      sieve's interval, with rows taken as independent.
    - `rows`, `regions`, `periods`: the data used. `price_moves` and `regular_moves` count moves of 1% or more
      on the average path.
    - `price_paths`: the sets of regions that move together. `independent_paths` and `regular_paths` say how
      many independent ones they are worth, by the participation ratio of their correlations.
    - `drift_coverage`, `sieve_coverage`, `*_placebos`: the share of fresh placebos that our same-period
      interval and the sieve's block bootstrap covered, and how many were drawn.

    `notes` has a row for each product and note, with its `code`, `text` and `kind`. `groups` has each brand's
    or category's Paule-Mandel mean. `intervals` compares estimators of the same period's response; one that
    was refused, or ran off the scale, has a `failure` in place of numbers. `sales` holds the reading: its
    `roles`, its `ledger` of dropped rows, and its `doubts()`.
    """

    table: pd.DataFrame
    intervals: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False)
    width: float
    caveats: dict[str, list[str]] = field(repr=False)
    sales: Sales = field(repr=False)
    notes: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    horizon: int = 0
    change: float = 0.05
    level: float = 0.95
    _steps: dict[str, Step] = field(repr=False, default_factory=dict)
    _advice: dict[str, Advice | None] = field(repr=False, default_factory=dict)

    def coverage(self) -> dict[str, dict[str, float]]:
        """By method: the `share` of fresh placebos that it covered, its `se`, and how many `placebos`.

        >>> import pricinglib as pl
        >>> pl.audit(pl.simulate(1, 2), compare=False).coverage()  # empty, as the contest was skipped
        {}
        """
        return overall_coverage(self.table)

    def interval_summary(self) -> pd.DataFrame:
        """For each method and interval: the products that have it, its median width, and how many pass.

        >>> import pricinglib as pl
        >>> pl.audit(pl.simulate(1, 2), compare=False).interval_summary()["interval"].tolist()
        ['calibrated', 'uncalibrated', 'iid', 'block_250']
        """
        width = (self.intervals["upper"] - self.intervals["lower"]).astype(float)
        rows = self.intervals.assign(width=width, passed=width <= self.width)
        kinds = rows.groupby(["method", "interval"], sort=False, as_index=False)
        return kinds.agg(products=("width", "size"), width=("width", "median"), passed=("passed", "sum"))

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `report.html` and `elasticities.csv`, and return their paths.

        >>> import pricinglib as pl
        >>> [path.name for path in pl.audit(pl.simulate(1, 2), compare=False).write("audit")]
        ['report.html', 'elasticities.csv']
        """
        intervals = {(row.unit, row.method, row.interval): row for row in self.intervals.itertuples()}
        notes = {unit: list(own.itertuples()) for unit, own in self.notes.groupby("unit")}
        parts = {"intervals": intervals, "notes": notes, "steps": self._steps, "advice": self._advice}
        page = render("report.html", self.sales, self.table, audit=self, spanned=spanned, **parts)
        contents = page, as_csv(self.table)
        return write_all(folder, "audit", dict(zip(FILES, contents, strict=True)))

    def _repr_html_(self) -> str:
        return as_html(
            self.table, ["unit", "elasticity", "lower", "upper", "verdict", "next_step", "reason", "note"]
        )

    def __repr__(self) -> str:
        shown = self.table.head(SHOWN_PRODUCTS)
        names = max(7, *map(len, shown["unit"]))
        lines = [f"{'product':{names}}  elasticity   lower   upper  verdict         next step"]
        for row in shown.itertuples():
            numbers = f"{row.elasticity:10.2f} {row.lower:7.2f} {row.upper:7.2f}".replace("nan", "   ")
            marks = (" (promotional)" if row.promotional is True else "") + (" *" if row.note else "")
            why = f"{row.reason} " if row.verdict in (NOT_IDENTIFIED, FAILED) else ""
            lines.append(f"{row.unit:{names}}  {numbers}  {f'{row.verdict}{marks}':14}  {why}{row.next_step}")
        if hidden := len(self.table) - len(shown):
            lines.append(f"and {hidden:,} more")
        if any(shown["note"]):
            lines.append("* has a note, in the report and in the column 'note'")
        noun = self.sales.frequency.noun
        lasting = f"a lasting change of the regular price, over {plural(self.horizon, noun)}"
        meaning = lasting if self.horizon else f"the price in the same {noun}"
        lines.append(f"The elasticity is the response to {meaning}.")
        return "\n".join(lines)


def audit(
    source: Source,
    *,
    width: float = 0.6,
    horizon: int | None = None,
    change: float = 0.05,
    level: float = 0.95,
    compare: bool = True,
    seed: int = 0,
    jobs: int | None = None,
    **reading: Any,
) -> Audit:
    """Give a verdict on each product's elasticity in a sales file.

    The elasticity is the response of total units to a lasting change of the regular price. A product is
    "decisive" if its interval, calibrated by placebos, is narrow enough and nothing casts doubt on it.
    Otherwise it is "inconclusive", or "not identified" if its data can give no interval.

    Parameters
    ----------
    source : pandas.DataFrame, str or path
        The sales, or a CSV, TSV, Excel or Parquet file of them.
    width : float
        The widest interval that is decisive.
    horizon : int, optional
        The periods that demand gets to settle; by default, about a quarter of a year. With 0, the
        elasticity is the same period's response to any change.
    change : float
        The change of the regular price that the advice weighs, as a share.
    level : float
        The intervals' confidence level.
    compare : bool
        False skips the boosted learner and the contest of placebos, on which no verdict depends.
    seed : int
        The root of every random draw.
    jobs : int, optional
        The number of workers; by default, one for each core.
    **reading
        Columns are found by their names. Where that leaves a doubt, name them with `unit`, `region`,
        `week`, `year`, `price`, `quantity`, `revenue`, `multiple`, `base_price`, `promo`, `cost`, `margin`,
        and the lists `controls`, `groups` and `ignore`. `unit` and `region` may be lists too.
        `date_order`, `week_start`, `frequency`, `decimal`, `sheet` and `encoding` say how to read the cells.

    Returns
    -------
    Audit
        Its `table` has a row for each product, and `write(folder)` saves the report.

    Notes
    -----
    The model is that of `LastingFit`. Its controls include the regular price and the discount of up to three
    products whose prices move most like this one's, and an index of the rest, but not their lags.

    A verdict that could go either way draws more placebos, so another `width` or `change` can move an
    interval a little. The comparisons run on the 20 products with most revenue, and the report draws 48.

    Besides the doubts, a product can have these notes, which leave its verdict as it is: `promotional`;
    `scatter`, for a jittering price that was smoothed; `borderline`, for a width near the threshold;
    `conventional_passes`; `sieve_disagrees`; `stray_cost`, for a mistyped cost that was left out; and `fit`,
    for a warning from the model.

    References
    ----------
    Harvey, A. C. (1989). *Forecasting, Structural Time Series Models and the Kalman Filter*.

    Examples
    --------
    >>> import pricinglib as pl
    >>> pl.audit(pl.simulate(1, 2), width=1, compare=False).table["verdict"].tolist()
    ['decisive']
    """
    width, seed = check_number("width", width, 0.001), check_whole("seed", seed)
    level, change = check_number("level", level, 0.5, 0.999), check_number("change", change, -0.5, 0.5)
    if not change:
        raise InputError("change must not be 0. Give a share of the price, such as 0.05 or -0.05.")
    horizon = None if horizon is None else check_whole("horizon", horizon)
    compare, sales = check_flag("compare", compare), read_sales(source, **reading)
    periods = default_horizon(sales.frequency.a_year) if horizon is None else horizon
    asked, products = Request(width, periods, horizon is not None, change, level), products_of(sales)
    found = dict(zip(products, _gather(products, asked, compare, seed, jobs), strict=True))
    judged = {one: judge(one, outcome, asked) for one, outcome in found.items()}
    given = {"width": None if width == 0.6 else width, "level": None if level == 0.95 else level}
    commands = Commands(source, {**reading, **given, "horizon": horizon})
    steps = {one.name: next_step(one, found[one].value, judged[one], asked, commands) for one in products}
    flat = [_row(one, found[one].value, judged[one], steps[one.name], change) for one in products]
    table = pd.DataFrame(flat, columns=COLUMNS)
    known = {one.name: outcome.value for one, outcome in found.items() if not outcome.failure}
    rows = [{"unit": name, **vars(one)} for name, evidence in known.items() for one in evidence.intervals]
    intervals = pd.DataFrame(rows, columns=["unit", "method", "interval", *ENDS, "failure"])
    noted = [(one.name, note.code, note.text, note.kind) for one in products for note in judged[one].notes]
    notes = pd.DataFrame(noted, columns=["unit", "code", "text", "kind"])
    caveats: dict[str, list[str]] = {}
    for name, evidence in known.items():
        for caveat in evidence.caveats:
            caveats.setdefault(caveat, []).append(name)
    groups, advice = pool_groups(sales, table, level), {one.name: judged[one].advice for one in products}
    return Audit(
        table, intervals, groups, width, caveats, sales, notes, periods, change, level, steps, advice
    )


def _gather(
    products: list[Product], asked: Request, compare: bool, seed: int, jobs: int | None
) -> list[Outcome[Evidence]]:
    compared = largest(products, COMPARED_PRODUCTS if compare else 0)
    draws = int(np.clip(math.ceil(SIEVE_PLACEBOS / len(products)), 10, 50))
    tasks = [
        {"product": one, "others": others, "horizon": asked.horizon_for(one), "level": asked.level}
        | {
            "width": asked.width,
            "change": abs(asked.change),
            "seed": seed,
            "sieve_placebos": draws * (one in compared),
        }
        for one, others in zip(products, substitutes_of(products), strict=True)
    ]
    return run_on_products(gather_evidence, tasks, jobs)


def overall_coverage(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Each method's placebo coverage, averaged over products, with its binomial standard error."""
    found = {}
    for method in ("drift", "sieve"):
        tried = table[table[f"{method}_placebos"] > 0]
        if len(tried):
            share, count = tried[f"{method}_coverage"].mean(), int(tried[f"{method}_placebos"].sum())
            found[method] = {"share": share, "se": (share * (1 - share) / count) ** 0.5, "placebos": count}
    return found


def _row(
    product: Product, evidence: Evidence | None, judged: Judgement, step: Step, change: float
) -> dict[str, Any]:
    """The results laid flat. The table keeps those that `COLUMNS` names."""
    rows, note, advice = product.rows, " ".join(note.text for note in judged.notes), judged.advice
    row = {"unit": product.name, **vars(judged), "note": note, "rows": len(rows)}
    row |= {"regions": rows["region"].nunique(), "periods": rows["period"].nunique()}
    row |= {"next_step": step.action, "command": step.command}
    if advice:
        row |= advice.columns
        if move := advice.rise if change > 0 else advice.cut:
            row |= {"price_change": change, **_named(volume=move.volume, profit=move.profit)}
    if evidence is None:
        return row
    for part in filter(None, (evidence, evidence.estimate, evidence.history, evidence.contest)):
        row |= vars(part)
    row |= _named(same_period=evidence.same_period, promo=evidence.promo)
    if response := evidence.response:
        row |= _named(regular=response.estimate, between=response.between, chain=response.chain)
        row |= {
            "regular_moves": response.history.price_moves,
            "regular_paths": response.history.independent_paths,
        }
        row |= {"between_share": response.between_share, "substitutes": "; ".join(response.substitutes)}
    if evidence.horizon:
        row["widening"] = response.widening if response else np.nan
    widths = {"width": evidence.estimate, "conventional_width": evidence.sieve("iid")}
    return row | {name: one.width for name, one in widths.items() if one}


def _named(**parts: Estimate | Span | None) -> dict[str, Any]:
    return {
        f"{name}_{end}": value for name, part in parts.items() if part for end, value in vars(part).items()
    }
