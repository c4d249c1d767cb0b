"""What pooling buys: more stores on one price path, against more products with paths of their own.

Nothing is fitted again. A pooled slope is a ratio of sums of residuals, so sums by store and by
stretch (a fifth of the window, with its own piece of price history) give the slope of any pool.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pricinglib.arrays import Floats, Ints
from pricinglib.inference.interval import Residuals
from pricinglib.scanner.readers.kilts_calendar import week_number

STRETCHES = 5
STORE_COUNTS = (1, 2, 4, 8)
PRODUCT_COUNTS = (1, 2, 4, 8, 16, 32)
STORE_SHUFFLES, PRODUCT_DRAWS = 20, 1000
STORE_MEASURES = ("within_zone_sigma", "between_zone_sigma", "between_stretch_sigma")


def stretch_sums(
    residuals: Residuals, first_date: pd.Timestamp, opens: int, weeks: int
) -> tuple[Floats, Floats]:
    """Sums of price x quantity and of price^2, by store and stretch, in a window that `opens` then."""
    week = residuals.period - residuals.period[0] + week_number([first_date])[0] - opens
    slot = residuals.region * STRETCHES + week * STRETCHES // weeks
    size = (residuals.region.max() + 1) * STRETCHES
    sums = [np.bincount(slot, terms, size) for terms in (residuals.products, residuals.squares)]
    products, squares = np.array(sums, dtype=float).reshape(2, -1, STRETCHES)
    return products, squares


def store_pooling(
    products: Floats, squares: Floats, zone: Ints, rng: np.random.Generator
) -> dict[str, float]:
    """For pools of k stores from one zone, how much the slope differs between pools and between stretches.

    Only zones large enough for every k count, so that the curves compare like with like.
    """
    large = [
        own for z in np.unique(zone[zone >= 0]) if len(own := np.flatnonzero(zone == z)) >= STORE_COUNTS[-1]
    ]
    shuffles = [rng.permuted(np.tile(stores, (STORE_SHUFFLES, 1)), axis=1) for stores in large]
    result: dict[str, float] = {}
    for k in STORE_COUNTS if large else ():
        within, firsts, stretches = [], [], []
        for stores in shuffles:
            pools = stores[:, : stores.shape[1] // k * k].reshape(STORE_SHUFFLES, -1, k)
            top, bottom = products[pools].sum(axis=2), squares[pools].sum(axis=2)
            slopes = _ratio(top.sum(axis=-1), bottom.sum(axis=-1))
            if stores.shape[1] >= 2 * STORE_COUNTS[-1]:
                within.append(_paired_sd(slopes))
            firsts.append(slopes[:, 0])
            stretches.append(_typical_sd(_ratio(top, bottom)))
        sigmas = _median(within), _typical_sd(np.column_stack(firsts)), _median(stretches)
        result |= {f"{name}_{k}": sigma for name, sigma in zip(STORE_MEASURES, sigmas, strict=True)}
    return result


def pooling_stores(fits: pd.DataFrame) -> pd.DataFrame:
    """The median cell's three dispersions by the number of stores pooled; NaN without large zones."""
    columns = [f"{name}_{k}" for k in STORE_COUNTS for name in STORE_MEASURES]
    medians = [_median(column) for column in fits.reindex(columns=columns).to_numpy(float).T]
    index = pd.Index(STORE_COUNTS, name="k")
    return pd.DataFrame(np.reshape(medians, (len(index), -1)), index, list(STORE_MEASURES))


def pooling_products(fits: pd.DataFrame, seed: int) -> pd.DataFrame:
    """How the pooled slope of k products in one window differs between sets and between stretches.

    Random sets differ less as k grows whether or not their errors are correlated, since an error that
    all products share moves every set alike. The dispersion between stretches does feel such an error;
    `unrelated_sigma` is what it would be without one, found by shuffling each product's stretches.
    """
    rng = np.random.default_rng(seed)
    windows = [own for _, own in fits.groupby("window")]
    most = max(len(own) for own in windows)
    counts = [k for k in PRODUCT_COUNTS if k <= most]
    curves = [_product_curves(own, counts, rng) for own in windows if len(own) >= counts[-1]]
    return pd.concat(curves).groupby("k").mean()


def _product_curves(fits: pd.DataFrame, counts: list[int], rng: np.random.Generator) -> pd.DataFrame:
    products, squares = (
        fits[[f"{name}_{k}" for k in range(STRETCHES)]].to_numpy() for name in ("products", "squares")
    )
    departures = products - squares * (products.sum(axis=1) / squares.sum(axis=1))[:, None]
    order = rng.permuted(np.tile(np.arange(len(fits)), (PRODUCT_DRAWS, 1)), axis=1)
    shuffle = rng.permuted(np.tile(np.arange(STRETCHES), (PRODUCT_DRAWS, counts[-1], 1)), axis=2)
    curves = {}
    for k in counts:
        one, other = order[:, :k], order[:, -k:]
        slopes = [products[pool].sum(axis=(1, 2)) / squares[pool].sum(axis=(1, 2)) for pool in (one, other)]
        between_sets = np.sqrt(np.mean((slopes[0] - slopes[1]) ** 2) / 2) if 2 * k <= len(fits) else np.nan
        aligned, shuffled = (
            _typical_sd(_ratio(departures[place].sum(axis=1), squares[place].sum(axis=1)))
            for place in (one, (one[..., None], shuffle[:, :k]))
        )
        curves[k] = between_sets, aligned, shuffled
    measures = ["between_set_sigma", "between_stretch_sigma", "unrelated_sigma"]
    return pd.DataFrame(curves, index=measures).T.rename_axis("k")


def log_log_fit(sigma: pd.Series) -> tuple[float, float]:
    """The slope and R^2 of log sigma on log k. Independent errors give a slope of -1/2."""
    sigma = sigma[sigma > 0]
    if len(sigma) < 3:
        return np.nan, np.nan
    x, y = np.log(sigma.index.to_numpy(float)), np.log(sigma.to_numpy())
    return float(np.polyfit(x, y, 1)[0]), float(np.corrcoef(x, y)[0, 1] ** 2)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def _typical_sd(slopes: Floats) -> float:
    """The median, over the other axes, of the standard deviation along the last."""
    slopes = slopes[np.isfinite(slopes).sum(axis=-1) >= 2]
    return _median(np.nanstd(slopes, axis=-1, ddof=1)) if len(slopes) else np.nan


def _paired_sd(slopes: Floats) -> float:
    """A robust standard deviation from neighbouring pairs, whose bias does not grow as pools get fewer."""
    return _median(np.abs(np.diff(slopes, axis=-1)).ravel()) / (np.sqrt(2) * float(ndtri(0.75)))


def _median(values: Floats | list[float]) -> float:
    known = np.asarray(values)[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
