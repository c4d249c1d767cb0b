"""Which prices were promotions. Log prices are regions by calendar periods, with NaN in a gap."""

import numpy as np
import scipy
from numpy.typing import NDArray

from pricinglib.arrays import Floats, Ints, region_table
from pricinglib.diagnostics.moves import carried, carried_both_ways, median_price
from pricinglib.periods import WEEKS_A_YEAR

Flags = NDArray[np.bool_]

REAL_MOVE = 0.01
DEEP_CUT = 0.08  # a dip this deep is a promotion wherever the price returns to
SHALLOW_CUT = 0.03  # and one this deep, if the price returns to where it was
BRIEF_WEEKS = 8
LONGEST_WEEKS = 13  # for a flagged promotion, or a dip twice as deep; a longer cut is a new regular price
FLEETING_WEEKS, TO_AND_FRO = 3, 0.1  # a price that spends this share in such short dips goes to and fro
LOPSIDED = 3
OFTEN = 0.2
QUARTILE_OF_CHANGES = 0.4506  # the lower quartile of |a - b|, for independent standard normals


def split_price(
    price: Floats, a_year: float, flagged: Flags | None = None, base: Floats | None = None
) -> tuple[Floats, Flags]:
    """The regular log price, and the cells that were promoted.

    A `base` price is believed if the price keeps returning to it. Otherwise a promotion is a `flagged`
    spell, where flags usually come with a cut, or a brief dip, where dips are a habit. The regular price
    under a promotion is the last price before it.

    A flagged spell may last 13 weeks. A dip is 8% deep for up to 8 weeks, 16% for up to 13, or 3% if it
    returns to the same price within 8. A cut that lasts longer counts as a change of the regular price.

    >>> regular, _ = split_price(np.log([[4.0] * 9 + [3, 3] + [4] * 9 + [5] * 9]), a_year=52)
    >>> np.exp(regular[0, 8:12])
    array([4., 4., 4., 4.])
    """
    brief, longest = (round(weeks * a_year / WEEKS_A_YEAR) for weeks in (BRIEF_WEEKS, LONGEST_WEEKS))
    noise = _noise(price)
    if base is not None and _returns_to(price - base, longest, noise):
        regular = np.where(np.isnan(price), np.nan, carried_both_ways(base))
        return regular, price < regular - max(REAL_MOVE, 2 * noise)
    promoted = np.zeros(price.shape, dtype=bool)
    if flagged is not None and (spells := _within(flagged, max(longest, 2), price)).any():
        promoted = spells & _flags_come_with_cuts(price, spells)
    if brief and (promoted.any() or _dips_are_a_habit(price, brief, noise)):
        for periods, deep in ((brief, DEEP_CUT), (longest, 2 * DEEP_CUT)):
            promoted = promoted | _dips(_regular(price, promoted), periods, deep, noise, periods == brief)
    return _regular(price, promoted), promoted


def split_rows(
    cells: tuple[Ints, Ints], log_price: Floats, a_year: float, flag: Floats | None, base_price: Floats | None
) -> tuple[Floats, Flags]:
    """`split_price` for columns, whose rows lie in the `cells` (region, period). The base is in levels."""
    flagged = None if flag is None else region_table(*cells, flag) > 0
    base = (
        None
        if base_price is None
        else region_table(*cells, np.log(np.where(base_price > 0, base_price, np.nan)))
    )
    return split_price(region_table(*cells, log_price), a_year, flagged, base)


def _sides(price: Floats, promoted: Flags) -> tuple[Floats, Floats]:
    """The nearest unpromoted price before each cell, and after it."""
    usual = np.where(promoted, np.nan, price)
    return carried(usual), carried(usual[:, ::-1])[:, ::-1]


def _regular(price: Floats, promoted: Flags) -> Floats:
    return np.where(promoted, np.fmax(price, carried_both_ways(np.where(promoted, np.nan, price))), price)


def _within(flagged: Flags, longest: int, price: Floats) -> Flags:
    """The flagged cells of spells no longer than `longest`. A gap does not end a spell."""
    on = carried_both_ways(np.where(np.isnan(price), np.nan, flagged))
    endless = -scipy.ndimage.grey_closing(-np.nan_to_num(on), (1, longest + 1), mode="constant")
    return (on > endless) & np.isfinite(price)


def _noise(price: Floats) -> float:
    """The standard deviation of a price's scatter from period to period; 0 for one that stands still."""
    changes = np.abs(np.diff(price, axis=1))
    return float(np.nanquantile(changes, 0.25)) / QUARTILE_OF_CHANGES if np.isfinite(changes).any() else 0.0


def _returns_to(gap: Floats, longest: int, noise: float) -> bool:
    """Whether the usual gap to the base price is nil, and the base price is not just the price again."""
    if not np.isfinite(gap).any(axis=1).all() or np.nanmax(np.abs(gap)) < REAL_MOVE:
        return False
    usual = scipy.ndimage.percentile_filter(carried_both_ways(gap), 80, (1, 2 * longest + 1))
    return bool(np.mean(np.abs(usual) < REAL_MOVE + 2 * noise) > 0.9)


def _flags_come_with_cuts(price: Floats, spells: Flags) -> bool:
    """Whether flagged prices often lie below those on both sides, and seldom above."""
    sides = _sides(price, spells)
    below = np.mean((np.fmin(*sides) - price)[spells] >= REAL_MOVE)
    above = np.mean((price - np.fmax(*sides))[spells] >= REAL_MOVE)
    return bool(below > max(LOPSIDED * above, OFTEN))


def _dips_are_a_habit(price: Floats, brief: int, noise: float) -> bool:
    """Whether the price leaves its running median, or a level that it returns to, far more down than up.

    A price that goes to and fro every few periods counts too: its high level is the regular one.
    """
    fleeting = brief * FLEETING_WEEKS // BRIEF_WEEKS
    if fleeting and _dips(price, fleeting, np.inf, noise, True).sum() > TO_AND_FRO * np.isfinite(price).sum():
        return True
    usual = median_price(price, max(brief, 2))
    departure = np.nan_to_num(price - usual)
    chance = np.nansum(np.diff(usual, axis=1) ** 2)  # lasting moves that were undone can look like this much
    down, up = (np.square(side[side > 2 * noise]).sum() for side in (-departure, departure))
    dips, spikes = (
        np.diff(_dips(side, brief, np.inf, noise, True), axis=1).sum() / 2 for side in (price, -price)
    )
    return bool(down > LOPSIDED * up + chance or dips > LOPSIDED * max(spikes, len(price)))


def _dips(price: Floats, periods: int, deep: float, noise: float, returning: bool) -> Flags:
    """Cells `deep` below the price on both sides, or `returning` to it. A final cut may yet return."""
    padded = np.pad(np.nan_to_num(carried_both_ways(price)), [(0, 0), (periods, periods)], "symmetric")
    depth = scipy.ndimage.grey_closing(padded, (1, periods + 1), mode="nearest")[:, periods:-periods] - price
    before, after = _sides(price, shallow := depth >= max(SHALLOW_CUT, 3 * noise))
    return shallow & ((depth >= deep) | returning & (np.abs(before - after) < REAL_MOVE / 2))
