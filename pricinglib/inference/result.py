"""What every fit has: an elasticity, its intervals, and a table."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from pricinglib.errors import InputError, NotIdentifiedError, check_choice, check_level
from pricinglib.inference.interval import Interval
from pricinglib.inference.intervals import INTERVALS
from pricinglib.inference.users_functions import OwnInterval, name_of, own_interval
from pricinglib.panel import Size


@dataclass(frozen=True, eq=False)
class Result:
    """An `elasticity`, the `method` that made it, and the `controls` that it held fixed.

    The elasticity is the response summed over `horizon` periods after a change of price. That is 0 for the
    same period's response, and None for a user's function, which does not say.
    """

    kinds: ClassVar[tuple[str, ...]]  # which the table of intervals knows it by

    elasticity: float
    method: str = field(kw_only=True)
    controls: tuple[str, ...] = field(kw_only=True, repr=False)
    usual_interval: str = field(kw_only=True, repr=False)
    size: Size = field(kw_only=True, repr=False)
    horizon: int | None = field(default=0, kw_only=True, repr=False)

    def suits(self, interval: str | OwnInterval) -> bool:
        """Whether this fit can give an interval. A function of your own is taken to suit every fit.

        >>> import pricinglib as pl
        >>> fit = pl.estimate(pl.simulate(1, 2), "drift")
        >>> fit.suits("calibrated"), fit.suits("block_250")
        (True, False)
        """
        if callable(interval):
            return True
        return INTERVALS[check_choice("interval", interval, INTERVALS)].suits in self.kinds

    def interval(
        self,
        method: str | OwnInterval | None = None,
        *,
        level: float = 0.95,
        lag: int | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Interval:
        """A confidence interval for the elasticity.

        Parameters
        ----------
        method : str or callable, optional
            The name of an interval that suits the fit, or your own `function(fit, level)`, which returns
            (lower, upper). The default is the fit's `usual_interval`. For a pair of ends, `se` is that of a
            normal interval as wide.
        level : float
            The confidence level.
        lag : int, optional
            The longest lag of "newey_west".
        draws, seed : int, optional
            The size and the seed of a bootstrap, or of the placebos of "calibrated".

        Returns
        -------
        Interval
            With `lower`, `upper`, `se`, `width` and `covers(value)`.

        Notes
        -----
        A learner has the paper's eight intervals, which treat the price history as fixed, and
        "cluster_region". Their scores are centred on the reported estimate. G counts the clusters, and W the
        weeks.

        - "iid": White's HC0.
        - "cluster_week": clustered by week, with the factor G / (G - 1).
        - "multiway": week plus region less cell. If that is negative, the larger one-way variance.
        - "newey_west": Bartlett weights on weekly sums, by the calendar, to a lag of 4 (W / 100)^(2/9).
        - "block_250", a learner's default, and "block_600": percentiles of a moving-block bootstrap, with
          blocks of 1.5 W^(1/3) weeks. No learner is refitted, and each week keeps its fold.
        - "block_cells": the same, with the rows of each drawn week redrawn.
        - "wild_cluster": a symmetric bootstrap-t, with a random sign for each week and no null imposed.
        - "cluster_region": clustered by region, with Student's t on G - 1 degrees of freedom. It does not
          allow for shocks that regions share.

        A regression has those too, but its default is "region_time": the wider of two intervals. One compares
        regions, with Bell and McCaffrey's (2002) correction. The other leaves out each of eight stretches of
        time in turn, and adds the variance due to random walks in demand. Each has Student's t on the
        effective number of clusters (Carter, Schnepel and Steigerwald 2017), so a region whose price never
        moves does not count. It is refused if the estimate rests on one moment, or on one region or pair with
        fewer than 24 periods. On fewer than eight periods "two_way" compares regions alone, and so takes them
        to be independent: sum the stores of a price zone into one region first.

        The drift model has "calibrated", its default, and "drift", which is too narrow on real sales.

        "moves" suits the drift model and the regressions, with no horizon or instrument. It takes the
        direction of each date's moves as a coin, and needs no model of demand. With too few moves it is
        unbounded. It is too wide where promotions supply most moves, too narrow if regions follow one
        decision on different dates, and wrong if directions follow demand.

        Examples
        --------
        >>> import pricinglib as pl
        >>> fit = pl.estimate(pl.simulate(1, 2), "sieve")
        >>> fit.interval("cluster_region").width > fit.interval("iid").width
        True
        >>> def half_either_way(fit, level):
        ...     return fit.elasticity - 0.5, fit.elasticity + 0.5
        >>> round(fit.interval(half_either_way).width, 2)
        1.0
        """
        method = self.usual_interval if method is None else method
        if not self.suits(method):
            suited = ", ".join(filter(self.suits, INTERVALS))
            raise InputError(f"The interval {method!r} does not suit this fit. Choose from: {suited}.")
        check_level(level)
        taken = () if callable(method) else INTERVALS[method].options
        given = {"lag": lag, "draws": draws, "seed": seed if "seed" in taken else None}
        options = {name: value for name, value in given.items() if value is not None}
        if unused := options.keys() - taken:
            raise InputError(f"{min(unused)} does not apply to {name_of(method)!r}. Leave it out.")
        if callable(method):
            return own_interval(method, self, level)
        return self._named_interval(method, level, options)

    def _named_interval(self, name: str, level: float, options: dict[str, int]) -> Interval:
        return INTERVALS[name].function(self, level, **options)

    def summary(
        self, interval: str | OwnInterval | None = None, *, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """The fit and one of its intervals, as a table of one row.

        Parameters
        ----------
        interval, level, **options
            The arguments of `Result.interval`.

        Returns
        -------
        pandas.DataFrame
            The columns are method, elasticity, interval, level, lower, upper, se and controls. An instrument
            adds instrument, first_stage, first_stage_se and first_stage_f. Last come the panel's rows,
            regions and periods, and the horizon. `pd.concat` makes one table of several fits.

        Examples
        --------
        >>> import pricinglib as pl
        >>> fit = pl.estimate(pl.simulate(1, 2), "sieve", controls=["promo"], region_effects=True)
        >>> fit.summary("multiway").loc[0, "controls"]
        'promo, time trend, week of year, region effects'
        """
        found, name = self.interval(interval, level=level, **options), interval or self.usual_interval
        row: dict[str, Any] = {
            "method": self.method,
            "elasticity": self.elasticity,
            "interval": name_of(name),
            "level": level,
        }
        row |= {**vars(found), "controls": ", ".join(self.controls), **self._further()}
        return pd.DataFrame([{**row, **self.size._asdict(), "horizon": self.horizon}])

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """The slopes on log price and on each named control, with intervals of the fit's usual kind.

        Only "drift" and the three regressions have them.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            The rows are "price" and the controls, and the columns are estimate, se, lower and upper. A
            control enters as it stands, so the row of a rival's log price is a cross-price elasticity. A
            row is blank if the levels or the other columns restate that control.

        Examples
        --------
        >>> import pricinglib as pl
        >>> table = pl.estimate(pl.simulate(1, 2), controls=["promo", "log_competitor_price"]).coefficients()
        >>> list(table.index), list(table.columns)
        (['price', 'promo', 'log_competitor_price'], ['estimate', 'se', 'lower', 'upper'])
        """
        raise InputError(
            f"The method {self.method!r} has no coefficient but the elasticity. "
            "Use 'drift', 'fixed_effects', 'two_way' or 'differences'."
        )

    def _further(self) -> dict[str, Any]:
        """The summary's columns that only this kind of fit has."""
        return {}

    def _repr_html_(self) -> str:
        """The summary, one line a field. A fit that has no usual interval says why."""
        try:
            fields = self.summary().iloc[0].to_dict()
        except NotIdentifiedError as refusal:
            fields = {"elasticity": self.elasticity, "interval": str(refusal)}
        shown = {key: f"{value:.4g}" if isinstance(value, float) else value for key, value in fields.items()}
        # The classes keep MathJax from reading a column named with dollar signs as a formula.
        return pd.Series(shown).to_frame().to_html(header=False, classes="tex2jax_ignore mathjax_ignore")
