"""Slow sellers. A logarithm loses the periods with no sale, and with them part of the response to price."""

import numpy as np
import pandas as pd

from pricingaudit.sales.ledger import Ledger
from pricinglib.arrays import Floats, sum_by, without_group_means
from pricinglib.periods import Frequency
from pricinglib.phrases import plural

FEW_UNITS = 3  # from a Poisson mean of 4, the log of a positive count follows the log of the mean closely
LONGEST_LULL = 6  # periods; a longer gap is a delisting
LOST_ELASTICITY = 0.15
_ERRATIC = 0.35  # the standard deviation of log sales when about eight shoppers make them
_REMEDY = "sum its sales over larger regions, or over all of them by giving the region column to --ignore."


def check_lost_zeros(frame: pd.DataFrame, zeros: pd.DataFrame, frequency: Frequency, ledger: Ledger) -> None:
    """`zeros` are the rows that sold nothing. A period with no row at all counts as one of them."""
    periods = np.union1d(frame["period"], zeros["period"])
    if frame.groupby(["unit", "region"], observed=True).ngroups < 4:  # too few to tell a week that is missing
        periods = np.arange(periods[0], periods[-1] + 1)
    unsold = zeros.groupby("unit", observed=True).indices
    for unit, rows in frame.groupby("unit", observed=True):
        place = np.searchsorted(periods, rows["period"])
        region = rows["region"].cat.codes.to_numpy(np.int64)
        lull = np.diff(place, append=place[-1] + 1) - 1
        lull[(np.diff(region, append=-1) != 0) | (lull > LONGEST_LULL)] = 0
        share = lull.sum() / (lull.sum() + len(rows))
        losing = "losing the periods with no sale would pull its elasticity towards zero"
        if typical := _few_items(rows["quantity"].to_numpy(), share > 0):
            sold = f"It typically sells {plural(typical, 'unit')} a {frequency.noun} in a region"
            ledger.refuse("lost_zeros", f"{sold}, and {losing}; {_REMEDY}", str(unit))
        elif share >= 0.03:
            listed = zeros.iloc[unsold.get(unit, [])]
            slope, error = _chance_of_a_sale(rows, listed, periods, place, lull)
            erratic = share >= 0.1 and _scatter(rows, region) > _ERRATIC
            nothing = f"sells nothing in {share:.0%} of a region's {frequency.noun}s"
            if slope < -max(LOST_ELASTICITY, (1.5 if erratic else 4) * error):
                text = f"It {nothing}, most of all at high prices, and {losing}; {_REMEDY}"
                ledger.refuse("lost_zeros", text, str(unit))
            elif erratic and len(listed) > lull.sum() / 2 and slope - 2 * error < -LOST_ELASTICITY:
                text = (
                    f"Product {str(unit)[:60]!r} {nothing}. Unless it was out of stock, {losing}; {_REMEDY}"
                )
                ledger.doubt("lost_zeros", text, [str(unit)])


def _few_items(quantity: Floats, lulls: bool) -> int:
    """The typical number of items sold, if that is few: in any unit, sales then move in a few equal steps."""
    typical = float(np.median(quantity))
    stepped = lulls or len(np.unique(quantity.round(9))) > 2
    for item in (1.0, *(quantity.min() / np.arange(1, FEW_UNITS + 1) if stepped else ())):
        items = quantity / item  # revenue over price is whole only up to rounding
        whole = (np.abs(items - items.round()) < 0.05) & (items > 0.5)
        few = typical / item < FEW_UNITS + 0.05 and whole.mean() > 0.98
        if few and (item == 1 or lulls or quantity.max() > 1.9 * quantity.min()):
            return round(typical / item)
    return 0


def _scatter(rows: pd.DataFrame, region: np.ndarray) -> float:
    """The standard deviation of log sales about what the region and the price explain."""
    price, quantity = without_group_means(np.log(rows[["price", "quantity"]].to_numpy()), region).T
    return float((quantity - price * (price @ quantity) / max(price @ price, 1e-12)).std())


def _chance_of_a_sale(
    rows: pd.DataFrame, listed: pd.DataFrame, periods: np.ndarray, place: np.ndarray, lull: np.ndarray
) -> tuple[float, float]:
    """The elasticity of the chance of any sale, which is the part that is lost, and its standard error.

    A period with no price of its own takes the one before. The error is clustered by period.
    """
    source = np.repeat(np.arange(len(rows)), lull + 1)
    later = np.arange(len(source)) - np.searchsorted(source, source)
    region, time = rows["region"].cat.codes.to_numpy(np.int64)[source], place[source] + later
    known = np.full(len(source), np.nan)
    if len(listed):
        prices = listed["price"].where(listed["price"] > 0)
        stated = prices.groupby([listed["region"].cat.codes, listed["period"]]).mean()
        known = stated.reindex(pd.MultiIndex.from_arrays([region, periods[time]])).to_numpy()
    price = pd.Series(np.where(later == 0, rows["price"].to_numpy()[source], known)).ffill().to_numpy()
    x, sold = without_group_means(np.log(price), region), (later == 0).astype(float)
    if x @ x < 1e-12:
        return 0.0, 0.0
    y = without_group_means(sold / sold.mean(), region)
    slope = x @ y / (x @ x)
    scores = x * (y - slope * x)
    return float(slope), float(max(np.linalg.norm(sum_by(time, scores)), np.linalg.norm(scores)) / (x @ x))
