"""The assignment of prices in a test, as an instrument within the drift model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from pricinglib.arrays import Floats, Ints, region_table, sum_by
from pricinglib.diagnostics.moves import carried_both_ways
from pricinglib.drift.lags import lag_terms
from pricinglib.drift.model import DriftModel
from pricinglib.drift.placebo import Placebos
from pricinglib.drift.reml import flat
from pricinglib.panel import Panel

CELLS_A_BATCH = 100_000
SPANNED = 1e-8  # a smaller share of a series' information is rounding error


def cells_of(panel: Panel) -> tuple[Ints, Ints]:
    """Each row's place in a table of regions by the calendar's periods."""
    return panel.region, panel.period - panel.period[0]


def with_terms(panel: Panel, name: str, terms: Floats) -> Panel:
    """Add tables of regions by the calendar to the controls."""
    columns = [term[cells_of(panel)] for term in terms]
    names = (*panel.control_names, *[name] * len(terms))
    return replace(panel, controls=np.column_stack([panel.controls, *columns]), control_names=names)


def with_past_prices(panel: Panel, horizon: int) -> Panel:
    """Control for the price's recent past, so that the aftermath of promotions is not taken for noise."""
    table = carried_both_ways(region_table(*cells_of(panel), panel.log_price))
    return with_terms(panel, "the price's past", lag_terms(table, horizon))


def now_and_past(assigned: Floats, horizon: int) -> Floats:
    """An assignment and then its lag terms: the slope on the first is the response over `horizon`."""
    from_usual = np.insert(assigned, 0, 0.0, axis=-1)  # before the sales begin there was no test
    return np.concatenate([assigned[None], lag_terms(from_usual, horizon)[..., 1:]])


def volumes(panel: Panel, before: float = np.inf) -> Floats:
    """Each region's mean units `before` a period; over all periods for one that opened later."""
    units, early = np.exp(panel.log_quantity), (panel.period < before).astype(float)
    counted = np.where(sum_by(panel.region, early)[panel.region] > 0, early, 1.0)
    return sum_by(panel.region, units * counted) / sum_by(panel.region, counted)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Regions compared with the others of their stratum in the same period, weighted by `volume`.

    With no `strata` there is nobody to compare with, and periods are compared with each other.
    """

    model: DriftModel
    volume: Floats
    strata: Ints | None

    def effects(self, assigned: Floats, horizon: int) -> tuple[Floats, Floats]:
        """For each of (draws, regions, calendar) log price factors, its summed effect and standard error.

        This is instrumental variables within the model's generalised least squares. The regressors are
        `now_and_past`, and the instruments their weighted contrasts. It is NaN where they say nothing.
        """
        model, solution = self.model, self.model.solution
        seen = model.basis.periods - model.basis.periods[0]
        tested = np.union1d(np.flatnonzero(assigned.any(axis=(0, 1))), [0])  # never none
        pulses = np.eye(assigned.shape[-1])[tested]
        to_terms = model.basis.of_tables(now_and_past(pulses, horizon)[..., seen])
        terms = assigned[:, None, :, tested] @ to_terms
        contrasts = self._contrasts(terms)
        solved = solution.covariance.solve(contrasts.reshape(-1, *terms.shape[2:]))
        terms, contrasts, solved = (one.reshape(*terms.shape[:2], -1) for one in (terms, contrasts, solved))
        whitened = flat(solution.whitened).T
        explained = contrasts @ whitened
        cross = solved @ terms.mT - explained @ (terms @ whitened).mT
        first = np.linalg.pinv(cross, rtol=SPANNED)[:, :1]
        instrument = first @ contrasts
        variance = (first @ solved @ instrument.mT)[:, 0, 0] - ((first @ explained) ** 2).sum(axis=(1, 2))
        size = (assigned**2).sum(axis=(1, 2)) * solution.covariance.precision.mean()
        known = (
            (np.abs((first @ cross)[:, 0, 0] - 1) < 1e-4) & (variance > 0) & (variance * size < 1 / SPANNED)
        )
        estimate = instrument[:, 0] @ solution.residual.ravel()
        return model.scale * estimate, model.scale * np.sqrt(np.where(known, variance, np.nan))

    def placebos(
        self, draw: Callable[[Generator], Floats], draws: int, horizon: int, seed: int, level: float
    ) -> Placebos:
        """The effects of assignments that were never made."""
        rng, batch = np.random.default_rng(seed), max(CELLS_A_BATCH // self.model.basis.observed.size, 1)
        sizes = [min(batch, draws - done) for done in range(0, draws, batch)]
        found = [self.effects(np.array([draw(rng) for _ in range(size)]), horizon) for size in sizes]
        estimates, ses = np.concatenate(found, axis=1)
        return Placebos(estimates[np.isfinite(ses)], ses[np.isfinite(ses)], level)

    def _contrasts(self, series: Floats) -> Floats:
        """The model divides by each region's noise. Undoing that makes the answer one for total units."""
        weight = (self.volume / self.volume.mean() * self.model.noise)[:, None]
        if self.strata is None:
            return weight * series
        members = (np.arange(self.strata.max() + 1)[:, None] == self.strata) * self.volume
        contrasts = np.take(members / members.sum(axis=1, keepdims=True) @ series, self.strata, axis=-2)
        np.subtract(series, contrasts, out=contrasts)
        return np.multiply(weight, contrasts, out=contrasts)


def laid(assigned: Floats, regions: Ints, start: int, shape: tuple[int, ...]) -> Floats:
    """A table of zeros, with the rows of `assigned` in these regions from period `start`."""
    table = np.zeros(shape)
    table[regions, start : start + assigned.shape[1]] = assigned
    return table
