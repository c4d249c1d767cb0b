"""Prices that look mistyped. One of them can outweigh every real move, and leave a narrow, wrong interval."""

import numpy as np
import pandas as pd

from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.periods import SERIES
from pricinglib.phrases import plural

IMPLAUSIBLE = 5.0  # times the price of the periods around, or a fifth of it
SUSPECT = 1.5
NEIGHBOURHOOD = 5  # periods
FAINT_RESPONSE = 0.25  # an elasticity


def find_stray_prices(frame: pd.DataFrame, ledger: Ledger) -> pd.Series:
    """Mark each price that is implausible, or that is suspect and has nothing to bear it out.

    A real promotion is borne out by others nearly as deep, by other regions in that period, or by its sales.
    """
    price = _spikes(frame, "price")
    stray = price.abs() > np.log(IMPLAUSIBLE)
    if (suspect := price.abs() > np.log(SUSPECT)).any():
        usual = price.abs().groupby(frame["unit"], observed=True).transform("quantile", 0.95)
        together = suspect.groupby([frame["unit"], frame["period"]], observed=True).transform("sum") > 1
        answered = -_spikes(frame, "quantity") / price > FAINT_RESPONSE
        stray |= suspect & (price.abs() > 2 * usual) & ~together & ~answered
    if stray.any():
        worst = frame.loc[price[stray].abs().idxmax()]
        ledger.warn(
            "stray_prices",
            f"Left out {plural(int(stray.sum()), 'price')} far from those of the periods around, for "
            f"{listed(frame['unit'][stray].unique())}. The furthest is {worst['price']:g}, "
            f"{place_of(worst)}. Look for a typing error.",
        )
    return stray


def place_of(row: pd.Series) -> str:
    when = (
        f"on {row['week']:%Y-%m-%d}"
        if isinstance(row["week"], pd.Timestamp)
        else f"in period {row['week']:g}"
    )
    return f"in region {listed([row['region']])} {when}"


def _spikes(frame: pd.DataFrame, name: str) -> pd.Series:
    """Each row's log, less the running median of its series."""
    series = frame.groupby(SERIES, observed=True).ngroup().to_numpy()
    order = np.lexsort((frame["period"], series))
    # All series in one line, with gaps that no window crosses, take less than half the time of each alone.
    place = np.empty_like(order)
    place[order] = np.arange(len(order)) + NEIGHBOURHOOD * series[order]
    line = np.full(place.max(initial=0) + 1, np.nan)
    line[place] = logs = np.log(frame[name])
    medians = pd.Series(line).rolling(NEIGHBOURHOOD, min_periods=3, center=True).median()
    return (logs - medians.to_numpy()[place]).fillna(0)
