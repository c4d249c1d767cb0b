"""A price in three parts: the regular price, the discount, and the scatter of an average price."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, Ints, region_table, without_group_means
from pricinglib.diagnostics.paths import shared_paths
from pricinglib.diagnostics.promotions import Flags, split_rows
from pricinglib.drift.model import SMALLEST_MEAN_PATH, fit_model
from pricinglib.drift.placebo_paths import filled
from pricinglib.errors import NotIdentifiedError
from pricinglib.panel import Panel

SCATTER = (0.003, 0.06)  # less is rounding; more is pricing
REVERSAL = 0.15  # the least negative correlation of successive changes that shows scatter
MISCOUNT_SLOPE = 0.15  # how near to -1 the response to a miscount lies


@dataclass(frozen=True, eq=False)
class PriceParts:
    """Tables of regions by calendar periods, in logs, without gaps. On `cells` they add up to the price."""

    regular: Floats
    discount: Floats
    scatter: Floats
    unflagged: Flags
    cells: tuple[Ints, Ints]
    paths: Ints


def price_parts(
    panel: Panel, a_year: float, flag: Floats | None = None, base_price: Floats | None = None
) -> PriceParts:
    """`flag` and `base_price`, in levels, have a value for each of the panel's rows."""
    cells = panel.region, panel.period - panel.period[0]
    price = region_table(*cells, panel.log_price)
    regular, promoted = split_rows(cells, panel.log_price, a_year, flag, base_price)
    paths = shared_paths(panel)
    has_usual = (np.isfinite(price) & ~promoted).any(axis=1, keepdims=True)
    posted = _posted(panel, np.where(promoted & has_usual, np.nan, regular), paths)
    if posted is None:
        own = shared_paths(replace(panel, log_price=regular[cells]))
        paths = own if paths.max() < own.max() < len(own) / SMALLEST_MEAN_PATH else paths
    regular = filled(regular if posted is None else posted, paths)
    discount = np.where(promoted, price - regular, price * 0)
    if posted is not None:
        discount = np.where(promoted, _path_means(np.where(promoted, discount, np.nan), paths), discount)
    discount = np.nan_to_num(np.where(np.isnan(price), _path_means(discount, paths), discount))
    unflagged = np.zeros_like(promoted) if flag is None else region_table(*cells, flag) <= 0
    return PriceParts(regular, discount, np.nan_to_num(price - regular - discount), unflagged, cells, paths)


def _path_means(table: Floats, paths: Ints) -> Floats:
    return pd.DataFrame(table).groupby(paths).transform("mean").to_numpy()


def _posted(panel: Panel, regular: Floats, paths: Ints) -> Floats | None:
    """The regular price without its scatter, or None if it has none.

    A price that is revenue over units carries every miscount of units, which alone has a slope of -1.
    The drift model, fitted to the price, gives its best linear prediction from the region's other
    periods and the path's other regions. What that misses is unrelated to every recorded price, and so
    biases no slope.
    """
    changes = np.diff(regular, axis=1)
    pairs = changes[:, 1:] * changes[:, :-1]
    if not np.isfinite(pairs).any() or np.nanquantile(np.abs(changes), 0.6) < SCATTER[0]:
        return None
    white = -np.nanmean(pairs)
    if not SCATTER[0] ** 2 < white < SCATTER[1] ** 2 or white < REVERSAL * np.nanmean(changes**2):
        return None
    kept: Flags = np.isfinite(regular[panel.region, panel.period - panel.period[0]])
    region, period = panel.region[kept], panel.period[kept]
    cells = region, period - panel.period[0]
    values = regular[cells]
    mostly_scatter = without_group_means(values, region).var() < 2 * white
    if mostly_scatter and not _miscounted(changes, region_table(*cells, panel.log_quantity[kept])):
        return None
    nothing = np.empty((len(values), 0))
    try:
        prices = Panel(region, period, panel.week_of_year[kept], 0 * values, values, nothing, ())
        model = fit_model(prices, week_of_year=False, paths=paths)
    except NotIdentifiedError:
        return None
    solution = model.solution
    errors = np.tensordot(solution.variances[:, 0], solution.problem.derivatives(solution.residual)[::2], 1)
    scatter = without_group_means(model.basis.to_rows(errors), region)
    posted = np.full(regular.shape, np.nan)
    posted[cells] = values - model.scale * scatter
    return posted


def _miscounted(changes: Floats, quantity: Floats) -> bool:
    """Whether revenue ignores the price's changes."""
    response = np.diff(quantity, axis=1)
    changes = changes[:, : response.shape[1]]
    x, y = changes[np.isfinite(changes)], response[np.isfinite(changes)]
    return bool(abs(x @ y / (x @ x) + 1) < MISCOUNT_SLOPE)
