"""Phrases for computed prose, which must read well whatever the parameters are."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from pricinglib.book.names import named
from pricinglib.book.tables import format_number
from pricinglib.phrases import listing, plural
from pricinglib.simulation.prices import PRICE_LIMITS
from pricinglib.simulation.scenario import Scenario
from pricinglib.simulation.simulate import simulate

SAMPLE_WEEKS = 120_000  # of price paths, from which the realised moves are measured


def num(value: Any, digits: int = 2) -> str:
    """A result as the tables show it: with a true minus sign, or n/a if there is none."""
    return format_number(float(value), digits)


def pct(share: Any, digits: int = 0) -> str:
    """A measured share, as in "53%"."""
    return f"{num(100 * share, digits)}%" if np.isfinite(share) else "n/a"


def ends(lower: float, upper: float) -> str:
    """An interval, as in "0.50 to 1.25"."""
    return f"{num(lower)} to {num(upper)}" if np.isfinite([lower, upper]).all() else num(upper)


def percent(share: float) -> str:
    """With as many digits as it needs, as in "95%" and "7.5%"."""
    return f"{100 * share:.4g}%"


def normal_quantile(level: float) -> float:
    """The multiple of a standard error for an interval at `level`, to the digits that tables print."""
    return round(NormalDist().inv_cdf(0.5 + level / 2), 3)


def span(sizes: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(percent, sizes)))


def agreement(what: str, by_hand: float, library: float) -> str:
    """A sentence that sets a number worked out in a chapter beside the library's."""
    verdict = "agree" if np.isclose(by_hand, library, rtol=1e-5, atol=1e-9) else "differ"
    return (
        f"By hand, {what} is {num(by_hand, 4)}, and the library gives {num(library, 4)}: the two {verdict}."
    )


def each(by_learner: Any, form: str | Callable[[Any], str] = num) -> str:
    """From a dict or a Series, as in "0.48 with boosted trees and 0.72 with the sieve"."""
    show = form if callable(form) else lambda value: format(value, form)
    return listing(f"{show(value)} with {named(learner)}" for learner, value in by_learner.items())


def describe(scenario: Scenario) -> str:
    """The market in words, with the moves that the generator realises beside those asked for."""
    market, unit = scenario.market, scenario.unit
    sample = scenario.but(n_regions=SAMPLE_WEEKS // market.n_weeks, shared_path=False)
    prices = simulate(**sample)["real_price"].to_numpy().reshape(sample.market.shape)
    changes = np.abs(np.diff(np.log(prices)))
    moves = changes[changes > 1e-9]
    paths = ", each with a price path of its own," if scenario.paths > 1 else " on one price path"
    if unit.regime == "collinear":
        reason = "this regime's price follows the competitor's instead"
    elif unit.promo_confounding:
        reason = "moves that fall in the same week merge"
    else:
        reason = "a move that falls in a promotion week is dropped"
    still = np.mean(changes.max(axis=1) <= 1e-9) ** scenario.paths
    unmoved = f" In about {still:.0%} of panels the price never moves, and those give no estimate."
    return (
        f"**The simulated market** has {plural(market.n_regions, 'region')}{paths} over {market.n_weeks} "
        f"weeks, which makes {scenario.rows:,} rows. The weekly noise in log sales, called the demand shock, "
        f"has a standard deviation of {market.shock_sd:g}. "
        f"We ask for {plural(unit.n_moves, 'price move')} of {span(unit.magnitude)} on "
        f"a path, and get {len(moves) / len(prices):.1f} on average, of mean size "
        f"{moves.sum() / max(len(moves), 1):.1%}. That is because {reason}, and because the generator keeps "
        f"the price within {span(PRICE_LIMITS)} of where it starts.{unmoved if still >= 0.01 else ''}"
    )
