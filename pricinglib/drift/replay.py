"""One real panel as a generator: its own demand, under its own price moves at other dates."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, Ints, region_table, without_group_means
from pricinglib.diagnostics.guards import checked_panel
from pricinglib.diagnostics.national import without_jitter
from pricinglib.drift.fit import fit_drift
from pricinglib.drift.placebo_paths import own_moves, redated
from pricinglib.errors import check_whole
from pricinglib.panel import index_rows, with_labels

SLOW_PERIODS = 9  # demand's slow part is its mean over so many


@dataclass(frozen=True, eq=False)
class Replay:
    """`rows` is the real panel, with its demand's fast part taken out of the quantity."""

    elasticity: float
    rows: pd.DataFrame = field(repr=False)
    cells: tuple[Ints, Ints] = field(repr=False)  # each row's place in a table of regions by periods
    fast: Floats = field(repr=False)
    moves: tuple[Floats, Floats] = field(repr=False)

    def __call__(self, design_seed: int, shock_seed: int) -> pd.DataFrame:
        design = np.random.default_rng([check_whole("design_seed", design_seed), 0])
        shocks = np.random.default_rng([check_whole("shock_seed", shock_seed), 1])
        (lasting, temporary), period = self.moves, self.cells[1]
        real_path = (lasting.cumsum(axis=0) + temporary).T
        change = (redated(lasting, temporary)(design, 1)[0] - real_path)[self.cells]
        shock = self.fast * shocks.choice([-1, 1], period.max() + 1)[period]
        return self.rows.assign(
            price=self.rows["price"] * np.exp(change),
            quantity=self.rows["quantity"] * np.exp(self.elasticity * change + shock),
            true_elasticity=self.elasticity,
        )


def replay(frame: pd.DataFrame, controls: Sequence[str] | None = None) -> Replay:
    """Make a generator of panels, with a known truth, from one real panel.

    Demand is log quantity less the price effect that the drift model finds, and that elasticity is the
    truth. A design is the panel's own price moves at other dates. A shock flips the sign of demand's fast
    part, period by period and alike in all regions. This assumes that the moves could as well have come at
    other dates, so it cannot show prices that were set in response to demand.

    Parameters
    ----------
    frame : pandas.DataFrame
        One unit's rows, as `estimate` takes them and with the same checks.
    controls : list of str, optional
        They keep their real values and effects, and `estimate` uses them by default on every panel drawn.

    Returns
    -------
    callable
        `draw(design_seed, shock_seed)` gives a panel with `true_elasticity`.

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
    demand = without_group_means(panel.log_quantity - fit.elasticity * panel.log_price, panel.region)
    known = without_group_means(panel.regressors(True).T, panel.region)
    unexplained = demand - known @ np.linalg.lstsq(known, demand)[0]
    cells = panel.region, np.unique(panel.period, return_inverse=True)[1]
    by_period = pd.DataFrame(region_table(*cells, unexplained).T)
    slow = by_period.rolling(SLOW_PERIODS, center=True, min_periods=1).mean().to_numpy().T[cells]
    columns = ["region", "week", "price", "quantity", *panel.control_names]
    rows = frame[list(dict.fromkeys(columns))].iloc[index_rows(frame)[2]].reset_index(drop=True)
    rows = rows.assign(
        price=np.exp(panel.log_price), quantity=np.exp(panel.log_quantity + slow - unexplained)
    )
    rows.attrs = {"controls": panel.control_names}
    return Replay(fit.elasticity, rows, cells, unexplained - slow, own_moves(panel, fit.model.paths))
