"""An interval, and the sums from which residual-based intervals are computed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from pricinglib.arrays import Floats, Ints, sum_by


@dataclass(frozen=True)
class Interval:
    lower: float
    upper: float
    se: float

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def covers(self, value: float) -> bool:
        """Whether `value` lies within the interval, its ends included.

        >>> Interval(lower=-1.5, upper=-0.7, se=0.2).covers(-1.1)
        True
        """
        return bool(self.lower <= value <= self.upper)


def normal_interval(estimate: float, variance: float, level: float = 0.95) -> Interval:
    se = float(np.sqrt(variance))
    half_width = float(ndtri(0.5 + level / 2)) * se
    return Interval(float(estimate) - half_width, float(estimate) + half_width, se)


def t_interval(estimate: float, se: float, degrees: float, level: float = 0.95) -> Interval:
    half_width = float(stdtrit(degrees, 0.5 + level / 2)) * se
    return Interval(estimate - half_width, estimate + half_width, se)


@dataclass(frozen=True)
class Residuals:
    """Price and quantity with the controls taken out, in rows sorted by period.

    A regression also keeps its `controls`, says whether it had a level for each period (`by_period`), and
    gives the `span` of periods over which it took differences.
    """

    region: Ints
    period: Ints
    fold: Ints
    price: Floats
    quantity: Floats
    controls: tuple[Floats, ...] = ()
    by_period: bool = False
    span: int = 0

    @property
    def products(self) -> Floats:
        return self.price * self.quantity

    @property
    def squares(self) -> Floats:
        return self.price**2

    @property
    def week(self) -> Ints:
        """Each row's place among the periods that are observed."""
        return np.concatenate([[0], np.cumsum(np.diff(self.period) > 0)])

    @property
    def n_regions(self) -> int:
        return int(np.count_nonzero(np.bincount(self.region)))

    def scores(self, estimate: float) -> Floats:
        return self.price * (self.quantity - estimate * self.price)


AGGREGATES = ("median", "pooled", "mean")


def combine_folds(products: Floats, squares: Floats, aggregate: str) -> Floats:
    """One slope from sums by fold (the last axis). A fold that holds no price variation is passed over."""
    if aggregate == "pooled":
        products, squares = products.sum(axis=-1, keepdims=True), squares.sum(axis=-1, keepdims=True)
    slopes = np.divide(products, squares, out=np.full(products.shape, np.nan), where=squares > 0)
    held = np.maximum(np.count_nonzero(squares > 0, axis=-1, keepdims=True), 1)
    slopes.sort(axis=-1)  # missing slopes go last; np.nanmedian is ten times slower on small rows
    if aggregate == "mean":
        return np.where(np.isnan(slopes[..., 0]), np.nan, np.nansum(slopes, axis=-1) / held[..., 0])
    middle = np.concatenate([(held - 1) // 2, held // 2], axis=-1)
    return np.take_along_axis(slopes, middle, axis=-1).mean(axis=-1)


def slope(residuals: Residuals, aggregate: str) -> float:
    products = sum_by(residuals.fold, residuals.products)
    return float(combine_folds(products, sum_by(residuals.fold, residuals.squares), aggregate))
