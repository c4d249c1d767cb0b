"""Demand with drifting errors, fitted once and then asked about any added treatment."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pricinglib.arrays import Floats, Ints
from pricinglib.diagnostics.paths import shared_paths
from pricinglib.drift.basis import Basis
from pricinglib.drift.covariance import Tier
from pricinglib.drift.cycles import common_cycle
from pricinglib.drift.reml import Problem, Solution, flat, maximise, solve
from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.panel import Panel

MIN_FREEDOM = 8
NEGLIGIBLE = 1e-6
DISTINCT = 1e-5  # with no smaller eigenvalue, the series' correlations give their basis to eleven digits
SMALLEST_MEAN_PATH = 1.25
MOST_PATHS = 64
CALL = 40_000  # the cost of one round of a Python loop, in the units of `_filter_is_faster`


@dataclass(frozen=True)
class DriftModel:
    """Log quantity on log price, the controls, a trend and region levels, with estimated error variances.

    `paths` labels the regions that share local shocks. The solver works on standardised residuals:
    log quantity less its least-squares fit, over `scale`. `least_squares` is that fit's price slope and
    `price_norm` the length of what the controls leave of log price, or 0 if they leave nothing. `cycle` holds
    the controls for a monthly cycle, as (columns, rows), if one was found.
    """

    panel: Panel
    paths: Ints
    solution: Solution
    scale: float
    least_squares: float
    price_norm: float
    cycle: Floats
    week_of_year: bool

    @property
    def basis(self) -> Basis:
        return self.solution.problem.basis

    @property
    def shape(self) -> tuple[int, ...]:
        """Regions and periods. The periods are those with any row, in order: `basis.periods`."""
        return self.basis.observed.shape

    @property
    def variances(self) -> dict[str, float]:
        """The white variance and the walk's step variance of a region, of a path's regions, and of all."""
        rows = self.solution.variances * self.scale**2
        tiers = ("region", "path", "common") if len(rows) == 3 else ("region", "common")
        return {
            f"{tier}_{part}": float(value)
            for tier, row in zip(tiers, rows, strict=False)
            for part, value in zip(("white", "walk"), row, strict=True)
        }

    @property
    def noise(self) -> Floats:
        """Each region's white variance as a multiple of `variances["region_white"]`."""
        return self.solution.problem.noise

    def effects(self, treatments: Floats) -> tuple[Floats, Floats]:
        """The slope and standard error of each treatment, were it added to the regression on its own.

        `treatments` is (draws, regions, periods), finite, in log price; cells without a row are ignored.
        The variances are kept as fitted, so a draw costs one solve. A treatment that the regression
        already spans, such as a constant, gets NaN.
        """
        fits = treatments.shape[1:] == self.shape
        if not fits or not np.isfinite(size := np.einsum("drt,drt->d", treatments, treatments)).all():
            raise InputError(
                f"Treatments must be finite and shaped (draws, {self.shape[0]} regions, "
                f"{self.shape[1]} periods), not {treatments.shape}."
            )
        solution, series = self.solution, self.basis.of_tables(treatments)
        total, rows = solution.covariance.quadratic(series), flat(series)
        left = total - ((rows @ flat(solution.whitened).T) ** 2).sum(axis=1)
        left = np.where(
            left > NEGLIGIBLE**2 * size * solution.covariance.precision.mean() + 1e-9 * total, left, np.nan
        )
        return self.scale * (rows @ solution.residual.ravel()) / left, self.scale / np.sqrt(left)


def fit_model(
    panel: Panel, *, week_of_year: bool = True, paths: ArrayLike | None = None, like: DriftModel | None = None
) -> DriftModel:
    """Fit demand and its error variances. The price need not move, so any history will do for planning.

    `week_of_year` adds three annual harmonic pairs and, with one price path, any clear monthly cycle.
    `paths` gives a label for each region, in the order
    of the region codes; by default they are read from the prices by `shared_paths`. `like` is a
    model of the same rows, whose paths and variances are then kept.
    """
    basis, paths = (like.basis, like.paths) if like else (Basis.of(panel), paths)
    labels = shared_paths(panel) if paths is None else path_labels(paths, len(basis.observed))
    controls = _orthonormal(_within(panel.regressors(week_of_year), basis))
    price, quantity = _within(np.array([panel.log_price, panel.log_quantity]), basis)
    if np.abs(quantity).max() < NEGLIGIBLE**2:
        raise NotIdentifiedError("Quantity never changes within a region. Check the quantity column.")
    cycle = like.cycle if like else controls[:0]
    if week_of_year and not like and labels.max() == 0:
        cycle = common_cycle(panel, basis, np.vstack([controls, price]), quantity)
    if len(cycle):
        controls = _orthonormal(np.vstack([controls, _within(cycle, basis)]))
    price_left, residual = (series - (controls @ series) @ controls for series in (price, quantity))
    norm, slope, design = float(np.linalg.norm(price_left)), 0.0, controls
    if norm > NEGLIGIBLE * max(float(np.linalg.norm(price)), NEGLIGIBLE * len(price)):
        slope, design = float(price_left @ residual) / norm**2, np.vstack([controls, price_left / norm])
    else:
        norm = 0.0
    if (freedom := len(price) - len(labels) - len(design)) < MIN_FREEDOM:
        raise NotIdentifiedError(
            f"The region levels and {len(design)} regressors leave {max(freedom, 0)} degrees of freedom, and "
            f"the drift model needs {MIN_FREEDOM}. Supply more periods or regions."
        )
    residual = residual - slope * price_left
    scale = like.scale if like else max(float(residual.std()), NEGLIGIBLE**2)
    rows = np.vstack([design, residual / scale])
    if like:
        known = like.solution
        solution = solve(
            replace(known.problem, series=basis.of_rows(rows)), known.variances, known.covariance
        )
    else:
        tiers = _tiers(labels, bool(basis.observed.all()))
        basis = basis if _filter_is_faster(basis, tiers) else basis.in_waves()
        solution = maximise(Problem(basis, tiers, basis.of_rows(rows), np.ones(len(labels))))
    return DriftModel(panel, labels, solution, scale, slope, norm, cycle, week_of_year)


def path_labels(paths: ArrayLike, regions: int) -> Ints:
    """Any labels, one for each region, as codes from 0."""
    if np.shape(paths) != (regions,):
        raise InputError(f"paths must hold one label for each of the {regions} regions, in sorted order.")
    return np.unique(np.asarray(paths), return_inverse=True)[1]


def _tiers(paths: Ints, complete: bool) -> tuple[Tier, ...]:
    """A tier is left out where it could hardly be told from its neighbour.

    With missing cells each path costs a matrix of periods by periods, so the smallest are merged.
    """
    regions, count = len(paths), int(paths.max()) + 1
    if not 1 < count <= regions / SMALLEST_MEAN_PATH:
        return (Tier.of(np.zeros(regions, dtype=np.int64)),) if regions > 1 else ()
    if not complete and count > MOST_PATHS:
        rank = np.argsort(np.argsort(-np.bincount(paths), kind="stable"))
        paths, count = np.minimum(rank, MOST_PATHS - 1)[paths], MOST_PATHS
    return Tier.of(paths), Tier.of(np.zeros(count, dtype=np.int64))


def _filter_is_faster(basis: Basis, tiers: tuple[Tier, ...]) -> bool:
    """Both are exact. With missing cells the filter is cubic in the regions, and waves in the periods."""
    (regions, periods), missing = basis.observed.shape, int(np.count_nonzero(~basis.observed))
    sets = sum(len(tier.members) for tier in tiers)
    filtering = periods * (2 * regions**3 + CALL)
    return missing > 0 and filtering < periods**2 * (sets * periods + missing) / 2 + regions * CALL


def _within(series: Floats, basis: Basis) -> Floats:
    """Each series less its region means; zero if that leaves only rounding error."""
    means = np.array([np.bincount(basis.region, one) for one in series]) / basis.observed.sum(axis=1)
    within = series - means[:, basis.region]
    return within * (np.abs(within).max(axis=1) > NEGLIGIBLE**2 * np.abs(series).max(axis=1))[:, None]


def _orthonormal(series: Floats) -> Floats:
    """An orthonormal basis of the series, so that constant or repeated controls do no harm."""
    lengths = np.sqrt(np.vecdot(series, series))
    scaled = series[lengths > 0] / lengths[lengths > 0, None]
    values, vectors = np.linalg.eigh(scaled @ scaled.T)
    if np.all(values > DISTINCT):
        return (vectors / np.sqrt(values)).T @ scaled
    vectors, values, _ = np.linalg.svd(scaled.T, full_matrices=False)  # twice as fast as that of `scaled`
    return vectors.T[values > NEGLIGIBLE**1.5]
