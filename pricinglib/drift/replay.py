"""One real panel as a generator: its own demand, under its own plan of prices slid to other dates."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, Ints, region_table, without_group_means
from pricinglib.diagnostics.guards import checked_panel
from pricinglib.diagnostics.national import without_jitter
from pricinglib.drift.fit import fit_drift
from pricinglib.drift.model import DriftModel
from pricinglib.drift.placebo_paths import filled, flipped_paths
from pricinglib.errors import check_whole
from pricinglib.panel import index_rows, with_labels

SLOW_PERIODS = 9  # demand's slow part is its mean over so many, and its fast part flips so many at a time
WITH_THE_PRICE = ("promo", "promo_intensity", "feature", "display", "log_competitor_price")
CALENDAR = ("week", "holidays", "working_days", "weather", "log_inflation")
LINKED = 0.25  # a control whose changes correlate less with the price's widens an interval by under 4%
SEAM = 0.1  # the most that a wrap from the last period to the first may add to the price's squared changes


@dataclass(frozen=True, eq=False)
class Replay:
    """`rows` is the real panel, and `cells` each row's place in a table of regions by periods.

    The `plan` has such a table for log price and for each control that is `sliding`, and its periods loop.
    `effects` are their slopes, and `fast` is the fast part of each row's unexplained demand.
    """

    rows: pd.DataFrame = field(repr=False)
    cells: tuple[Ints, Ints] = field(repr=False)
    sliding: list[str]
    plan: Floats = field(repr=False)
    effects: Floats
    fast: Floats = field(repr=False)
    paths: Ints = field(repr=False)

    @property
    def elasticity(self) -> float:
        return float(self.effects[0])

    def __call__(self, design_seed: int, shock_seed: int) -> pd.DataFrame:
        design = np.random.default_rng([check_whole("design_seed", design_seed), 0])
        shocks = np.random.default_rng([check_whole("shock_seed", shock_seed), 1])
        (region, period), loop = self.cells, self.plan.shape[-1]
        slid = self.plan[:, region, (period + design.choice(self._slides())) % loop]
        stretch = (period + shocks.integers(SLOW_PERIODS)) // SLOW_PERIODS
        is_flipped = shocks.integers(2, size=stretch.max() + 1)[stretch]
        return self._under(slid, -2 * self.fast * is_flipped)

    def _slides(self) -> Ints:
        """Those that keep half of the price's movement. A plan that walks back could skip its few moves."""
        periods, slides = self.cells[1].max() + 1, np.arange(1, self.plan.shape[-1])
        moved = np.cumsum([0, *np.sum(np.diff(np.tile(self.plan[0], 2)) ** 2, axis=0)])
        return slides[moved[slides + periods - 1] - moved[slides] >= moved[periods - 1] / 2]

    def on_own_dates(self, seed: int) -> pd.DataFrame:
        """Real demand, under the price's own moves on their own dates, with their directions drawn anew."""
        plan = self.plan[:, *self.cells]
        path = flipped_paths(self.rows, self.paths)(np.random.default_rng(seed), 1)[0][self.cells]
        plan[0] += without_group_means(path - plan[0], self.cells[0])
        return self._under(plan, 0 * self.fast)

    def _under(self, plan: Floats, shock: Floats) -> pd.DataFrame:
        change = self.effects @ (plan - self.plan[:, *self.cells]) + shock
        rows = self.rows.assign(price=np.exp(plan[0]), quantity=self.rows["quantity"] * np.exp(change))
        rows[self.sliding] = plan[1:].T
        return rows.assign(true_elasticity=self.elasticity)


def replay(frame: pd.DataFrame, controls: Sequence[str] | None = None) -> Replay:
    """Make a generator of panels, with a known truth, from one real panel.

    Demand is log quantity less the price effect that the drift model finds, and that elasticity is the
    truth. A design slides the whole plan of prices and promotions to other dates, so the prices keep their
    real range and spread. A shock flips the sign of demand's fast part, nine periods at a time and alike in
    all regions. This assumes that the plan could as well have run at other dates, so it cannot show prices
    that were set in response to demand, nor demand that is noisier when the price moves. A price that ends
    far from its start is played backwards at the end, since wrapping it round would add a false move.

    Parameters
    ----------
    frame : pandas.DataFrame
        One unit's rows, as `estimate` takes them and with the same checks.
    controls : list of str, optional
        Promotions, a rival's price and any others that clearly change when the price does slide with it, and
        take their effects along. The rest keep their dates. `estimate` uses them all on every panel drawn.

    Returns
    -------
    callable
        `draw(design_seed, shock_seed)` gives a panel with the labels, the price, the quantity, the controls
        and `true_elasticity`.

    References
    ----------
    Bertrand, M., Duflo, E. and Mullainathan, S. (2004). How much should we trust
    differences-in-differences estimates? *The Quarterly Journal of Economics* 119.

    Examples
    --------
    >>> import pricinglib as pl
    >>> draw = pl.replay(pl.simulate(1, 2), controls=["promo"])
    >>> list(draw(design_seed=3, shock_seed=4).columns)
    ['region', 'week', 'price', 'quantity', 'promo', 'true_elasticity']
    """
    frame = with_labels(frame)
    panel = without_jitter(checked_panel(frame, controls))
    fit = fit_drift(panel)
    cells = panel.region, np.unique(panel.period, return_inverse=True)[1]
    slopes, fast = _demand(fit.model, panel.log_quantity - fit.elasticity * panel.log_price, cells)
    tables = np.array([_table(cells, one, fit.model.paths) for one in (panel.log_price, *panel.controls.T)])
    names = panel.control_names
    goes = np.array([_goes_along(*pair, tables[0]) for pair in zip(names, tables[1:], strict=True)], bool)
    columns = ["region", "week", "price", "quantity", *names]
    rows = frame[list(dict.fromkeys(columns))].iloc[index_rows(frame)[2]].reset_index(drop=True)
    rows["price"] = np.exp(panel.log_price)
    rows.attrs = {"controls": names}
    sliding = [name for name, slides in zip(names, goes, strict=True) if slides]
    effects = np.array([fit.elasticity, *slopes[: len(names)][goes]])
    return Replay(rows, cells, sliding, _looped(tables[[True, *goes]]), effects, fast, fit.model.paths)


def _demand(model: DriftModel, demand: Floats, cells: tuple[Ints, Ints]) -> tuple[Floats, Floats]:
    """The slopes of the model's controls, and the fast part of what they leave of demand."""
    known = np.vstack([model.panel.regressors(True), model.cycle])
    known, demand = without_group_means(known.T, cells[0]), without_group_means(demand, cells[0])
    slopes = np.linalg.lstsq(known, demand)[0].astype(float)
    unexplained = demand - known @ slopes
    by_period = pd.DataFrame(region_table(*cells, unexplained).T)
    slow = by_period.rolling(SLOW_PERIODS, center=True, min_periods=1).mean().to_numpy().T[cells]
    return slopes, unexplained - slow


def _table(cells: tuple[Ints, Ints], values: Floats, paths: Ints) -> Floats:
    """A column as regions by periods. Gaps are filled within its range, and a flag stays a flag."""
    table = filled(region_table(*cells, values), paths).clip(values.min(), values.max())
    table[cells] = values
    return table.round() if np.isin(values, [0, 1]).all() else table


def _goes_along(name: str, control: Floats, price: Floats) -> bool:
    x, y = ((changes - changes.mean()).ravel() for changes in (np.diff(control), np.diff(price)))
    is_linked = bool((x @ y) ** 2 > LINKED**2 * (x @ x) * (y @ y))
    return name in WITH_THE_PRICE or (is_linked and name not in CALENDAR)


def _looped(plan: Floats) -> Floats:
    """A price that ends far from where it began would make a false move as it wraps, so it walks back."""
    seam = np.sum((plan[0, :, -1] - plan[0, :, 0]) ** 2)
    is_closed = seam <= SEAM * np.sum(np.diff(plan[0]) ** 2)
    return plan if is_closed else np.concatenate([plan, plan[..., ::-1]], axis=-1)
