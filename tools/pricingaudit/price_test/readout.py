"""The read-out: the sales of a randomised price test and its schedule in, a verdict for each product out."""

import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pricingaudit.audit.advice import advise
from pricingaudit.audit.next_steps import Step
from pricingaudit.audit.verdicts import FAILED, NOT_IDENTIFIED
from pricingaudit.price_test.comparison import cells_of
from pricingaudit.price_test.compliance import Course, common_delay, common_stop
from pricingaudit.price_test.experiment import Assignment, Finding, read_test
from pricingaudit.price_test.findings import FINISH, notes_on, step_after, verdict_on
from pricingaudit.price_test.planning import Plan
from pricingaudit.price_test.schedule_file import Schedule, read_schedules
from pricingaudit.product import Product, crashed, products_of, run_on_products, why_not
from pricingaudit.report.output import as_csv, as_html, write_all
from pricingaudit.report.render import render
from pricingaudit.sales.files.source import Source
from pricingaudit.sales.ledger import Note
from pricingaudit.sales.read import Sales, read_sales
from pricinglib.drift.lags import default_horizon
from pricinglib.errors import NotIdentifiedError, check_level, check_number, check_whole

FILES = ("report.html", "elasticities.csv")
COLUMNS = [
    *("unit", "elasticity", "lower", "upper", "verdict", "reason", "note", "next_step", "width", "horizon"),
    *("margin", "break_even", "profit_from", "regions", "regions_ignoring", "periods", "promoted_share"),
    *("first_stage", "first_stage_se", "widening", "todays_price", "todays_cost"),
]
NO_ANSWER = Step("Draw no conclusion from this test.")
TOGETHER = 0.7  # the correlation at which two products' schedules count as one


@dataclass(frozen=True, eq=False)
class Readout:
    """What a test showed. `table`, which is `elasticities.csv`, has a row for each scheduled product.

    It has the audit's columns for the estimate, the verdict, the margin and the advice, at the price without
    the test's factor, and these:

    - `regions`, `periods`: the size of the test.
    - `regions_ignoring`: those that made under half of their assigned changes. `ignoring` names them.
    - `promoted_share`: the share of the test that was under a promotion.
    - `first_stage`, `first_stage_se`: the share of the assigned change that reached the price.

    `notes` has a row for each product and note, with its `code` and `text`.
    """

    table: pd.DataFrame
    notes: pd.DataFrame = field(repr=False)
    ignoring: dict[str, tuple[str, ...]] = field(repr=False)
    width: float
    horizon: int
    level: float
    dates: tuple[str, str]
    sales: Sales = field(repr=False)
    _steps: dict[str, Step] = field(repr=False)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `report.html` and `elasticities.csv`, and return their paths.

        >>> import pricinglib as pl
        >>> from pricinglib.simulation.shoppers import simulate_chain
        >>> chain = simulate_chain(n_regions=4, future=24)
        >>> schedule = pl.plan(chain.sales(), test_regions=4, test_weeks=24).schedule
        >>> factors = schedule.pivot(index="region", columns="week", values="price_factor")
        >>> pl.readout(chain.sales(factors), schedule).write("readout")[0].name
        'report.html'
        """
        contents = (
            render("readout.html", self.sales, self.table, readout=self, steps=self._steps),
            as_csv(self.table),
        )
        return write_all(folder, "readout", dict(zip(FILES, contents, strict=True)))

    def _repr_html_(self) -> str:
        return as_html(self.table, COLUMNS[:8])

    def __repr__(self) -> str:
        lines = []
        for row in self.table.itertuples():
            found = ""
            if pd.notna(row.width):
                found = f"{row.elasticity:.2f} ({row.lower:.2f} to {row.upper:.2f}), "
            step = self._steps[row.unit]
            said = " ".join(filter(None, (step.action, step.why, row.reason, row.note)))
            lines += [
                f"{row.unit}: {found}{row.verdict}",
                *(f"  {line}" for line in textwrap.wrap(said, 108)),
            ]
        return "\n".join(lines)


def readout(
    source: Source,
    schedule: Source | Plan | Sequence[Source | Plan],
    *,
    width: float = 0.6,
    horizon: int | None = None,
    change: float = 0.05,
    level: float = 0.95,
    seed: int = 0,
    jobs: int | None = None,
    **reading: Any,
) -> Readout:
    """Estimate each tested product's lasting elasticity from the random assignment of its prices.

    Parameters
    ----------
    source : pandas.DataFrame, str or path
        The usual export, with the test and the time before it.
    schedule : Plan, pandas.DataFrame, str or path, or a list of them
        A table has the columns region, week and price_factor, and perhaps unit, stratum and horizon.
    horizon : int, optional
        By default the schedule's own, or else about a quarter of a year.
    width, change, level, seed, jobs, **reading
        As for `audit`.

    Returns
    -------
    Readout
        Its `table` has a row for each tested product, and `write(folder)` saves the report.

    Notes
    -----
    The estimate is the assignment's effect on log units over its effect on log price, the first stage. Both
    come from the drift model, with the log price factor and its lags as regressors. The instruments are each
    region's difference from its stratum, weighted by its volume before the test, so the elasticity is that of
    total units. The rest of the price is a control that takes out noise.

    The first stage must be clear, with an F statistic above 10 (Staiger and Stock 1997), and Fieller's (1954)
    interval carries its error. That interval is then checked on placebos: schedules that could have been
    drawn and were not. It is widened until it holds zero for enough of them.

    A region that was assigned both a rise and a cut, and made neither from the start, counts as outside the
    test, since it left both arms alike. No other region is set aside.

    References
    ----------
    Angrist, J. D., Imbens, G. W. and Rubin, D. B. (1996). Identification of causal effects using
    instrumental variables. *Journal of the American Statistical Association* 91.

    Examples
    --------
    >>> import pricinglib as pl
    >>> sales = pl.simulate(1, 2)
    >>> planned = pl.plan(sales[sales.week < sales.week.unique()[96]], step=0.1, test_weeks=24)
    >>> factor = sales.merge(planned.schedule, how="left").price_factor.fillna(1)
    >>> after = sales.assign(price=sales.price * factor, quantity=sales.quantity * factor**-1.1)
    >>> found = pl.readout(after, planned.schedule).table.iloc[0]
    >>> bool(found.lower < -1.1 < found.upper)
    True
    """
    width, level = check_number("width", width, 0.001), check_level(level)
    change = check_number("the size of change", abs(check_number("change", change)), 1e-4, 0.5)
    seed, horizon = check_whole("seed", seed), None if horizon is None else check_whole("horizon", horizon)
    given = schedule if isinstance(schedule, list | tuple) else [schedule]
    schedules = [one.schedule if isinstance(one, Plan) else one for one in given]
    files = [os.fspath(one) for one in schedules if isinstance(one, str | os.PathLike)]
    sales = read_sales(source, "readout", files or ["SCHEDULE"], **reading)
    matched = read_schedules(schedules, sales, reading.get("date_order"))
    stated = matched.rows.groupby("unit")["horizon"].max() if horizon is None else pd.Series()
    usual = default_horizon(sales.frequency.a_year) if horizon is None else horizon
    horizons = {name: int(stated.dropna().get(name, usual)) for name in matched.rows["unit"].unique()}
    own = {unit: rows.drop(columns="unit") for unit, rows in matched.rows.groupby("unit")}
    products = [product for product in products_of(sales) if product.name in own]
    tasks = [
        {
            "product": one,
            "schedule": own[one.name],
            "horizon": horizons[one.name],
            "level": level,
            "seed": seed,
        }
        for one in products
    ]
    rows: list[dict[str, Any]] = []
    noted, ignoring, steps, together = [], {}, {}, _moved_together(matched)
    for product, outcome in zip(products, run_on_products(read_product, tasks, jobs), strict=True):
        name, found = product.name, outcome.value
        if outcome.failure:
            last = own[name].loc[own[name]["price_factor"] != 1, "period"].max()
            step = FINISH if last > sales.frame["period"].max() else NO_ANSWER
            steps[name] = Step("Read the test out again.") if crashed(outcome) else step
            verdict = FAILED if crashed(outcome) else NOT_IDENTIFIED
            rows.append({"unit": name, "verdict": verdict, "reason": why_not(outcome)})
            continue
        horizon_known = horizon is not None or name in stated.dropna()
        notes = [*product.doubts, *matched.notes, *notes_on(product, found, together[name], horizon_known)]
        notes += [Note("fit", caveat, "warning") for caveat in outcome.caveats]
        noted += [(name, note.code, note.text) for note in notes]
        verdict, reason = verdict_on(product, found, width, horizons[name])
        trusted = found.horizon == horizons[name] and not product.doubts
        lasting = found.estimate if found.horizon and not found.late else None
        advice = advise(found.today, lasting, change) if trusted else None
        steps[name], ignoring[name] = step_after(product, found, advice, verdict), found.compliance.ignoring
        row: dict[str, Any] = {
            "unit": name,
            "verdict": verdict,
            "reason": reason,
            "note": " ".join(n.text for n in notes),
        }
        row |= (
            vars(found) | vars(found.estimate) | vars(found.compliance) | (advice.columns if advice else {})
        )
        rows.append(row | {"width": found.estimate.width, "regions_ignoring": len(ignoring[name])})
    for name in matched.absent:
        steps[name] = Step("Export its sales too.")
        rows.append({"unit": name, "verdict": NOT_IDENTIFIED, "reason": "The sales do not name it."})
    table = pd.DataFrame(
        [{"note": "", **row, "next_step": steps[row["unit"]].action} for row in rows], columns=COLUMNS
    )
    remarks = pd.DataFrame(noted, columns=["unit", "code", "text"])
    return Readout(
        table, remarks, ignoring, width, max(horizons.values()), level, matched.dates, sales, steps
    )


def read_product(product: Product, schedule: pd.DataFrame, horizon: int, level: float, seed: int) -> Finding:
    """Lay a product's schedule on its regions and calendar, and read the test."""
    panel, regions = product.panel(), product.rows["region"].cat.categories
    rows = schedule.assign(row=regions.get_indexer(schedule["region"]))
    rows = rows.assign(column=rows["period"] - product.rows["period"].min())
    table = np.zeros((len(regions), np.ptp(panel.period) + 1))
    planned = rows.loc[rows["price_factor"] != 1, "column"].unique()
    rows = rows[(rows["row"] >= 0) & rows["column"].between(0, table.shape[1] - 1)]
    table[rows["row"], rows["column"]] = np.log(rows["price_factor"])
    if delay := common_delay(panel, table) if np.diff(table).any() else 0:
        table = np.pad(table, [(0, 0), (delay, 0)])[:, : table.shape[1]]
    if not table[cells_of(panel)].any():
        raise NotIdentifiedError(
            "It has no sales in the regions and periods in which its price was to change."
        )
    to_come, stop = int((planned + delay >= table.shape[1] + product.idle).sum()), common_stop(panel, table)
    course = Course(len(planned), to_come, int((planned + delay >= stop).sum()) if stop else 0, delay)
    table[:, stop or table.shape[1] :] = 0
    if not np.ptp(table, axis=1).any():
        raise NotIdentifiedError(
            "Each region had one price factor throughout the sales, so its effect cannot be told from the "
            "region's size. Export the time before the test too."
        )
    named = rows.groupby("row")["stratum"].first().reindex(range(len(regions)))
    strata = (
        pd.factorize(named, use_na_sentinel=False)[0]
        if named.nunique() > 1
        else np.zeros(len(regions), np.int64)
    )
    compared = any(np.ptp(table[strata == stratum], axis=0).any() for stratum in np.unique(strata))
    if not compared and (named.nunique() > 1 or len(np.unique(table[table != 0])) < 2):
        raise NotIdentifiedError(
            "The schedule never gives comparable regions different prices, so it is no randomised test. "
            "`pricinglib audit` estimates from such a change, as from any other in the history."
        )
    return read_test(product, Assignment(table, strata if compared else None, course), horizon, level, seed)


def _moved_together(schedule: Schedule) -> dict[str, list[str]]:
    """For each product, the others that were given much the same factors."""
    rows = schedule.rows
    unit, names = pd.factorize(rows["unit"])
    cell = rows.groupby(["region", "period"]).ngroup()
    factors = sparse.csr_array((np.log(rows["price_factor"]), (unit, cell)))
    products = (factors @ factors.T).toarray()
    alike = np.abs(products) > TOGETHER * np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    np.fill_diagonal(alike, False)
    return {name: list(names[row]) for name, row in zip(names, alike, strict=True)}
