"""An elasticity from the part of the price's movement that an instrument, such as a cost, brings about."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pricinglib.arrays import Floats, without_group_means
from pricinglib.errors import InputError, NotIdentifiedError, check_choice, check_number, warn
from pricinglib.estimation.identification import CONSTANT, EXPLAINED, share_left
from pricinglib.estimation.regressions import regress
from pricinglib.inference.interval import Interval
from pricinglib.inference.ratio import Ratio
from pricinglib.inference.reporting import OwnInterval, as_html, own_interval, summary_row
from pricinglib.panel import Panel, index_rows, log_of, require_columns

ANDERSON_RUBIN = "anderson_rubin"


@dataclass(frozen=True, eq=False)
class InstrumentedFit:
    """`first_stage` is the slope of log price on the log of the `instrument`."""

    method: str
    instrument: str
    ratio: Ratio = field(repr=False)
    degrees_of_freedom: float = field(repr=False)
    controls: tuple[str, ...] = field(repr=False)

    @property
    def elasticity(self) -> float:
        return self.ratio.value

    @property
    def first_stage(self) -> float:
        return self.ratio.first_stage

    @property
    def first_stage_f(self) -> float:
        """The square of the first stage over its standard error. Under 10, the instrument counts as weak."""
        return (self.first_stage / self.ratio.first_stage_se) ** 2

    def interval(self, method: str | OwnInterval = ANDERSON_RUBIN, *, level: float = 0.95) -> Interval:
        """A confidence interval that keeps its level even if the instrument hardly moves the price.

        Parameters
        ----------
        method : "anderson_rubin" or callable
            The elasticities that leave no effect of the instrument; or your `function(fit, level)`'s.
        level : float
            The confidence level.

        Returns
        -------
        Interval
            It is unbounded, with a warning, if the first stage could be zero.

        References
        ----------
        Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation in a complete
        system of stochastic equations. *The Annals of Mathematical Statistics* 20.

        Examples
        --------
        >>> import pricinglib as pl
        >>> panel = pl.simulate(1, 2)
        >>> panel["price"] *= panel.cost
        >>> panel["quantity"] *= panel.cost**panel.true_elasticity
        >>> pl.estimate(panel, "drift", instrument="cost").interval().covers(-1.1)
        True
        """
        check_number("level", level, 0.01, 0.9999)
        if callable(method):
            return own_interval(method, self, level)
        check_choice("interval with an instrument", method, [ANDERSON_RUBIN])
        found = self.ratio.interval(float(stdtrit(self.degrees_of_freedom, 0.5 + level / 2)))
        if math.isinf(found.width):
            warn(
                f"The interval is unbounded: {self.instrument!r} does not clearly move the price "
                f"(F = {self.first_stage_f:.1f}), so the estimate means little. Find a stronger instrument."
            )
        return found

    def summary(self, interval: str | OwnInterval = ANDERSON_RUBIN, *, level: float = 0.95) -> pd.DataFrame:
        """The fit, its interval and its first stage, as a table of one row.

        Parameters
        ----------
        interval, level
            The arguments of `InstrumentedFit.interval`.

        Returns
        -------
        pandas.DataFrame
            The columns of `Fit.summary`, and instrument, first_stage, first_stage_se and first_stage_f.

        Examples
        --------
        >>> import pricinglib as pl
        >>> panel = pl.simulate(1, 2)
        >>> panel["price"] *= panel.cost
        >>> bool(pl.estimate(panel, "drift", instrument="cost").summary().loc[0, "first_stage_f"] > 10)
        True
        """
        found = self.interval(interval, level=level)
        return summary_row(self.method, self.elasticity, interval, level, found, self.controls).assign(
            instrument=self.instrument,
            first_stage=self.first_stage,
            first_stage_se=self.ratio.first_stage_se,
            first_stage_f=self.first_stage_f,
        )

    def _repr_html_(self) -> str:
        return as_html(self)


def read_instrument(frame: pd.DataFrame, panel: Panel, name: str) -> Floats:
    """The log of a column, in the panel's order, if it has a movement of its own."""
    if not isinstance(name, str):
        raise InputError(f"instrument takes the name of one column, such as 'cost', not {name!r}.")
    require_columns(frame, [name])
    logs = log_of(frame, name)[index_rows(frame)[2]]
    within = without_group_means(logs[:, None], panel.region)
    if within.std() < CONSTANT:
        raise NotIdentifiedError(
            f"The instrument {name!r} is constant within each region. Supply one that moves over time."
        )
    restated = {
        "one of the controls": panel.controls,
        "the price itself": np.column_stack([panel.log_price, panel.controls]),
        "the quantity itself": panel.log_quantity[:, None],
    }
    for what, columns in restated.items():
        if columns.size and share_left(within, without_group_means(columns, panel.region)) <= EXPLAINED:
            raise NotIdentifiedError(
                f"The instrument {name!r} only restates {what}. Supply a column that moves the price "
                "and has no other link with sales, such as a supplier's cost."
            )
    return logs


def two_stage(panel: Panel, method: str, week_of_year: bool, name: str, logs: Floats) -> InstrumentedFit:
    """Two-stage least squares, with the errors of the regression's usual interval."""
    others = [panel.log_price, panel.log_quantity - panel.log_price]
    try:
        effect, stage, difference = regress(replace(panel, log_price=logs), method, week_of_year, others)
    except NotIdentifiedError:
        raise NotIdentifiedError(
            f"The levels and controls of {method!r} leave the instrument {name!r} no movement of its own, as "
            "period levels do to one that all regions share. Use 'drift' or 'fixed_effects'."
        ) from None
    of_effect, of_stage, of_difference = (fit.interval().se ** 2 for fit in (effect, stage, difference))
    anchor = (of_effect + of_stage - of_difference) / 2 / of_stage
    effect_se = math.sqrt(max(of_effect - anchor**2 * of_stage, 0))
    ratio = Ratio(effect.elasticity, stage.elasticity, anchor, effect_se, math.sqrt(of_stage))
    degrees = effect.arrays.n_regions - 1 if effect.usual_interval == "cluster_region" else math.inf
    return InstrumentedFit(method, name, ratio, degrees, effect.controls)
