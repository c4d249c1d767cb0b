"""The response of total units to a lasting change of the regular price."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from pricinglib.arrays import Floats, sum_by, without_group_means
from pricinglib.diagnostics.moves import carried
from pricinglib.diagnostics.promotions import REAL_MOVE
from pricinglib.drift.fit import DriftFit, fit_drift
from pricinglib.drift.lags import lag_terms, less_lag_terms
from pricinglib.drift.parts import PriceParts, price_parts
from pricinglib.drift.placebo_paths import Rule
from pricinglib.drift.reml import flat
from pricinglib.errors import NotIdentifiedError
from pricinglib.panel import Panel, index_rows
from pricinglib.periods import frequency_of

PERIODS_A_LAG = 3  # a history must be this many times as long as the horizon
ROUNDING = 5e-4  # a standard deviation of log price that cents alone can produce
EQUAL_SIZES = 0.1  # regions whose volumes vary by less than this share count equally
MOST_UNSURE = 2 / 3  # beyond this share, too few promotions would be left to learn from

Terms = Mapping[str, Floats]  # each is (terms, regions, calendar periods)


@dataclass(frozen=True, eq=False, kw_only=True)
class LastingFit(DriftFit):
    """A drift fit whose `elasticity` is the response to the regular price, summed over `horizon` periods.

    The history must be three times as long as the horizon. A control named `promo` is taken as the promotion
    flag, and a column `base_price` as the regular price. To hold a substitute's price fixed, add its log to
    the controls. These `terms` join them:

    - The regular price's means over lag 1, lags 2 to 4, 5 to 12, 13 to 26 and beyond, each less its current
      value. They vanish once a price has stood still for the horizon, so the slope is the summed response.
    - The discount and its lags, since promotions draw another response and borrow from later sales.
      Promotions whose depth is a guess get slopes of their own.
    - Where regions differ in size, the price times size, which makes the slope that of total units.
    - The scatter of a price that is revenue over units. A miscount of units alone has a slope of -1.

    Lags follow the calendar. In a gap a region follows the others on its path, and before the history the
    price is taken to fade to its mean. Its `panel` is as it was given, and that of its `model` has the terms.
    """

    kinds = ("drift",)

    horizon: int = field()
    parts: PriceParts = field(repr=False)
    terms: Terms = field(repr=False)

    def placebo_rules(self) -> list[Rule]:
        """The regular price's own placebos, less what their lag terms would explain of them.

        What is left has the slow movement on which the lasting response rests, and costs one solve.
        """
        model, (_, periods) = self.model, self.model.shape
        columns = model.basis.periods - model.basis.periods[0]
        tables = np.concatenate([self.terms["regular price lags"], self.parts.regular[None]])[..., columns]
        series = model.basis.of_tables(tables)
        gram = flat(series) @ flat(model.solution.covariance.solve(series)).T
        slopes = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1])[0]
        left = less_lag_terms(slopes.astype(float), self.horizon, periods)

        def filtered(rule: Rule) -> Rule:
            def draw(rng: Generator, draws: int) -> Floats:
                paths = left @ rule(rng, draws).transpose(2, 0, 1).reshape(periods, -1)
                return paths.reshape(periods, draws, -1).transpose(1, 2, 0)

            return draw

        return [filtered(rule) for rule in super().placebo_rules()]


def regular_moves(parts: PriceParts) -> bool:
    return ever_moves(parts.regular, parts)


def longest_horizon(panel: Panel) -> int:
    return len(np.unique(panel.period)) // PERIODS_A_LAG


def fit_lasting(panel: Panel, parts: PriceParts, horizon: int, *, week_of_year: bool = True) -> LastingFit:
    """The drift model with the regular price as its treatment.

    The controls gain the discount, the lag terms of both, and the scatter of an average price. Where
    regions differ in size they also gain the price times size, which makes the slope that of total units.
    """
    if horizon > (longest := longest_horizon(panel)):
        raise NotIdentifiedError(
            f"The history is too short for a horizon of {horizon} periods, which needs "
            f"{PERIODS_A_LAG * horizon}. Supply a longer one, or ask for a horizon of {longest} or less."
        )
    if not regular_moves(parts):
        raise NotIdentifiedError("The regular price never moves within a region; only a price test can tell.")
    terms = {"regular price lags": lags_of(parts.regular, horizon)}
    if parts.discount[parts.cells].any():
        padded = np.pad(parts.discount, [(0, 0), (1, 0)])
        terms |= {"discount": parts.discount[None]}
        terms |= {"discount lags": lag_terms(padded, horizon)[..., 1:] + parts.discount}
        terms |= {"promotions of unsure depth": _unsure(parts)}
    if np.abs(parts.scatter).max() > ROUNDING:
        terms["price scatter"] = parts.scatter[None]
    if (size := _excess_size(panel, parts)).any():
        terms["price by region size"] = size[:, None] * np.array([parts.regular, parts.discount])
    fit = fit_drift(
        with_terms(panel, parts, parts.regular, terms), week_of_year=week_of_year, paths=parts.paths
    )
    added = tuple(name for name, tables in terms.items() if len(tables))
    own = {"controls": (*panel.held_fixed(week_of_year), *added), "horizon": horizon, "panel": panel}
    fields: dict[str, Any] = vars(fit) | own
    return LastingFit(**fields, parts=parts, terms=terms)


def parts_of(frame: pd.DataFrame, panel: Panel) -> PriceParts:
    """The parts of a frame's price, with the help of a control `promo` and a column `base_price`."""
    flag = panel.controls[:, panel.control_names.index("promo")] if "promo" in panel.control_names else None
    base = None
    if "base_price" in frame:
        base = pd.to_numeric(frame["base_price"], errors="coerce").to_numpy(float)[index_rows(frame)[2]]
    return price_parts(panel, frequency_of(frame["week"]).a_year, flag, base)


def with_terms(panel: Panel, parts: PriceParts, treatment: Floats, terms: Terms) -> Panel:
    """The panel with `treatment` in place of its price, and the `terms` among its controls."""
    columns = np.concatenate(list(terms.values()))[:, *parts.cells].T
    return replace(
        panel,
        log_price=treatment[parts.cells],
        controls=np.column_stack([panel.controls, columns]),
        control_names=(*panel.control_names, *(name for name, tables in terms.items() for _ in tables)),
    )


def ever_moves(table: Floats, parts: PriceParts) -> bool:
    return bool(without_group_means(table[parts.cells], parts.cells[0]).std() >= ROUNDING)


def extended(price: Floats, periods: int) -> Floats:
    """The price with a guess at its earlier periods: its first value, fading back to its mean."""
    centred = price - price.mean(axis=1, keepdims=True)
    persistence = 1 - (np.diff(centred) ** 2).mean() / (2 * (centred**2).mean() + 1e-30)
    faded = 1 - max(persistence, 0) ** np.arange(periods, 0, -1)
    return np.hstack([price[:, :1] - centred[:, :1] * faded, price])


def lags_of(price: Floats, horizon: int) -> Floats:
    return lag_terms(extended(price, horizon), horizon)[..., horizon:]


def _unsure(parts: PriceParts) -> Floats:
    """Terms that set apart promotions across which the regular price moved, and those that lack the flag."""
    promoted = parts.discount < 0
    after = carried(np.where(promoted, np.nan, parts.regular)[:, ::-1])[:, ::-1]
    move = np.nan_to_num(after - parts.regular)
    terms = []
    for cells, own in ((np.abs(move) >= REAL_MOVE, [move]), (promoted & parts.unflagged, [])):
        if 0 < cells.sum() < MOST_UNSURE * promoted.sum():
            terms += [cells * term for term in (parts.discount, np.ones_like(move), *own)]
    return np.array(terms).reshape(-1, *move.shape)


def _excess_size(panel: Panel, parts: PriceParts) -> Floats:
    """Each region's volume over that of the region in which the average unit is sold, less one.

    A line through the regions' elasticities against volume passes there through their volume-weighted
    mean, whatever their true shape. Regions whose price never moves say nothing, and are left out.
    """
    volume = sum_by(panel.region, np.exp(panel.log_quantity - panel.log_quantity.max())) / np.bincount(
        panel.region
    )
    known = volume[parts.regular.std(axis=1) >= ROUNDING]
    if len(known) < 2 or known.std() < EQUAL_SIZES * known.mean():
        return np.zeros(len(volume))
    return volume / np.average(known, weights=known) - 1
