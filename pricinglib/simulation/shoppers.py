"""A chain whose shoppers remember: worlds in which one week's response is not the lasting one."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from pricinglib.arrays import Floats
from pricinglib.errors import InputError, check_choice, check_flag, check_number, check_whole
from pricinglib.panel import MIN_PERIODS
from pricinglib.periods import WEEKS_A_YEAR

PRODUCT, SUBSTITUTE = "product", "substitute"
DEEP_CUT = 0.2
SEASONAL_MARKUP = 0.08
FULL_DIP = (0.5, 0.3, 0.2)


@dataclass(frozen=True)
class Shoppers:
    """How sales answer prices. The defaults are static demand."""

    description: str = "Static demand"
    elasticity: float = -2.0  # to a lasting change of the regular price, in the middle store
    promo_elasticity: float | None = None  # to a discount, if it differs
    promo_lift: float = 0.1  # of the flag itself, in logs
    stock_up: float = 0.0  # extra response in the week, as a share, which the next three weeks give back
    late: float = 0.0  # the share of the response that comes after the week
    decay: float = 0.7  # what is left of the late share after each week
    display: float = 0.0  # the lift of the unrecorded display that comes with a deep cut
    miscount: float = 0.0  # the error in recorded units, which the recorded price inherits
    size_effect: float = 0.0  # the change in elasticity for each unit of log store size
    cross_elasticity: float = 0.0  # to a substitute, whose price shares the product's moves
    follows_demand: float = 0.0  # the rise in a zone's log price for each unit of its log demand
    to_rises: float = 0.0  # added to the elasticity for a rise of the regular price, and taken off for a cut
    to_rival: float = 0.0  # the elasticity to an unrecorded rival, who makes half of the moves first
    rival_lead: float = 1  # by so many weeks
    own_season: float = 0.0  # the height of a zone's own season, in logs; its price is higher in the top half
    foresight: float = 0.0  # the jump in log demand that comes with each unit of a move, as foreseen


@dataclass(frozen=True)
class Layout:
    """The chain, its pricing habits and its noise."""

    n_regions: int = 24
    n_zones: int = 8
    n_weeks: int = 120
    n_moves: int = 12
    magnitude: tuple[float, float] = (0.03, 0.08)
    shared_path: bool = False  # one price for the whole chain; the zones still share shocks
    shock_sd: float = 0.05  # a store's weekly noise; the zones', the chain's and the drift scale with it
    size_sd: float = 0.6
    promo_share: float = 0.15
    promo_weeks: int = 1
    promo_depth: tuple[float, float] = (0.1, 0.3)
    margin: float = 0.4  # at the last regular price
    future: int = 0  # further weeks, in which the regular price stays put, for a price test

    def __post_init__(self) -> None:
        check_whole("n_regions", self.n_regions, 1, 5000)
        check_whole("n_zones", self.n_zones, 1)
        check_whole("n_weeks", self.n_weeks, MIN_PERIODS, 5000)
        check_whole("n_moves", self.n_moves, 0, self.n_weeks - 1)
        check_whole("promo_weeks", self.promo_weeks, 1, self.n_weeks)
        check_whole("future", self.future, 0, 5000)
        check_flag("shared_path", self.shared_path)
        for name, low, high in (("shock_sd", 0, 5), ("size_sd", 0, 3), ("promo_share", 0, 1)):
            check_number(name, getattr(self, name), low, high)
        check_number("margin", self.margin, -10, 1)
        for name, most in (("magnitude", 1), ("promo_depth", 0.9)):
            if np.shape(pair := getattr(self, name)) != (2,):
                raise InputError(f"{name} must be a pair such as (0.03, 0.08), not {pair!r}.")
            check_number(name, pair[1], check_number(name, pair[0], 0, most), most)


SHOPPERS = {
    "static": Shoppers(),
    "stock_up": Shoppers("Shoppers stock up, and buy less in the next three weeks", stock_up=0.25),
    "slow": Shoppers("30% of the response comes late", late=0.3),
    "promotions": Shoppers("Promotions have an elasticity of -3", promo_elasticity=-3.0),
    "displays": Shoppers("Unrecorded displays come with deep cuts", display=0.15),
    "unit_values": Shoppers("Price is revenue over units, which are miscounted by 3%", miscount=0.03),
    "store_sizes": Shoppers("Large stores are less elastic", size_effect=0.6),
    "substitute": Shoppers("A substitute's price moves with the product's", cross_elasticity=0.6),
    "responsive": Shoppers("A zone's price follows its demand", follows_demand=0.2),
}
HARD_WORLDS = {
    "very_slow": Shoppers("Half of the response comes late, at 7% a week", late=0.5, decay=0.93),
    "harsh_rises": Shoppers("Rises have an elasticity of -2.6, and cuts of -1.4", to_rises=-0.6),
    "keen_cuts": Shoppers("Rises have an elasticity of -1.4, and cuts of -2.6", to_rises=0.6),
    "rival": Shoppers("Half of the moves match an unrecorded rival's, a week later", to_rival=0.6),
    "zone_seasons": Shoppers("Each zone is dearer in its own high season", own_season=0.15),
    "foresight": Shoppers("Prices move on the day that demand jumps", foresight=0.5),
}


@dataclass(frozen=True, eq=False)
class Chain:
    """One draw of prices and demand. The arrays are logs, shaped (stores, weeks), future weeks included."""

    shoppers: Shoppers
    layout: Layout
    regular: Floats = field(repr=False)
    discount: Floats = field(repr=False)
    demand: Floats = field(repr=False)  # at each store's first regular price
    elasticities: Floats = field(repr=False)  # one for each store
    miscounts: Floats = field(repr=False)
    substitute: tuple[Floats, Floats] = field(repr=False)  # its log price and its own demand

    @property
    def elasticity(self) -> float:
        """The lasting response of total units to a rise of the regular price, at the history's volumes."""
        volume = self._units(self.regular, self.discount)[:, : self.layout.n_weeks].sum(axis=1)
        return float(np.average(self.elasticities, weights=volume)) + self.shoppers.to_rises

    @property
    def cost(self) -> Floats:
        """Each store's unit cost, which never changes."""
        return np.exp(self.regular[:, -1]) * (1 - self.layout.margin)

    def profit_change(self, change: float) -> float:
        """The product's profit after a lasting `change` of the regular price, over today's, less one."""
        today = np.exp(
            self.demand.mean(axis=1) + self.elasticities * (self.regular[:, -1] - self.regular[:, 0])
        )
        price, response = (
            np.exp(self.regular[:, -1]),
            self.elasticities + np.sign(change) * self.shoppers.to_rises,
        )
        after = (today * (1 + change) ** response) @ (price * (1 + change) - self.cost)
        before = today @ (price - self.cost)
        return float((after - before) / abs(before))

    def sales(self, factors: ArrayLike | None = None, *, overridden: bool = False) -> pd.DataFrame:
        """The chain's export: its history, then a future week for each column of `factors`.

        `factors` is (stores, weeks), and multiplies the product's regular price. With `overridden`, a
        promotion is taken off the usual price, so that it cancels the factor.
        """
        stores, past = self.layout.n_regions, self.layout.n_weeks
        tried = np.log(np.ones((stores, 0)) if factors is None else np.asarray(factors, dtype=float))
        if tried.ndim != 2 or len(tried) != stores or tried.shape[1] > self.layout.future:
            raise InputError(f"factors must be shaped ({stores} stores, at most {self.layout.future} weeks).")
        weeks, shift = past + tried.shape[1], np.zeros_like(self.regular)
        shift[:, past:weeks] = tried
        regular = self.regular + (np.where(self.discount < 0, 0, shift) if overridden else shift)
        price, units = np.exp(regular + self.discount), self._units(regular, self.discount)
        miscounts = np.exp(self.miscounts)
        tables = {PRODUCT: (price / miscounts, units * miscounts, self.discount < 0, self.cost[:, None])}
        if self.shoppers.cross_elasticity:
            other, demand = self.substitute
            log_units = demand + self.shoppers.elasticity * _moved(other)
            log_units += self.shoppers.cross_elasticity * (regular + self.discount - self.regular[:, :1])
            cost = np.exp(other[:, -1:]) * (1 - self.layout.margin)
            tables[SUBSTITUTE] = (np.exp(other), np.exp(log_units), np.zeros_like(other, dtype=bool), cost)
        region, week = np.indices((stores, weeks)).reshape(2, -1) + 1
        frames = []
        for unit, table in tables.items():
            columns = (np.broadcast_to(one, price.shape)[:, :weeks].ravel().astype(float) for one in table)
            named = dict(zip(("price", "quantity", "promo", "cost"), columns, strict=True))
            frames.append(pd.DataFrame({"unit": unit, "region": region, "week": week, **named}))
        return pd.concat(frames, ignore_index=True)

    def _units(self, regular: Floats, discount: Floats) -> Floats:
        shoppers, own = self.shoppers, self.elasticities[:, None]
        to_discount = own if shoppers.promo_elasticity is None else shoppers.promo_elasticity
        settled = own * (regular - self.regular[:, :1]) + to_discount * discount
        settled += shoppers.to_rises * np.abs(np.diff(regular, prepend=self.regular[:, :1])).cumsum(axis=1)
        delayed = _past(settled, (1 - shoppers.decay) * shoppers.decay ** np.arange(settled.shape[1]))
        dip = _past(settled, FULL_DIP)
        response = settled + shoppers.late * (delayed - settled) + shoppers.stock_up * (settled - dip)
        lift = shoppers.promo_lift * (discount < 0) + shoppers.display * (discount < np.log(1 - DEEP_CUT))
        return np.exp(self.demand + response + lift + shoppers.cross_elasticity * _moved(self.substitute[0]))


def simulate_chain(world: str = "static", seed: int = 0, **settings: Any) -> Chain:
    """Draw a chain of stores whose shoppers may stock up, or adjust slowly.

    Parameters
    ----------
    world : str
        One of `SHOPPERS` or `HARD_WORLDS`.
    seed : int
        Draws the prices and the demand.
    **settings
        Any field of `Layout` or `Shoppers`.

    Returns
    -------
    Chain
        Its `sales()` are the chain's export, and its `elasticity` is the lasting truth. `sales(factors)`
        adds weeks under a price test, and `profit_change(0.05)` is the true effect of a rise on profit.

    Examples
    --------
    >>> chain = simulate_chain("slow", seed=1, n_weeks=52)
    >>> chain.sales().shape, round(chain.elasticity, 2)
    ((1248, 7), -2.0)
    """
    of_shoppers, of_layout = ([one.name for one in fields(kind)] for kind in (Shoppers, Layout))
    for name in settings:
        check_choice("chain setting", name, of_layout + of_shoppers[1:])
    own: dict[str, Any] = {
        name: check_number(name, settings[name]) for name in of_shoppers if name in settings
    }
    worlds = SHOPPERS | HARD_WORLDS
    shoppers = replace(worlds[check_choice("world", world, worlds)], **own)
    layout = Layout(**{name: settings[name] for name in of_layout if name in settings})
    prices, demands, others, unseen = np.random.default_rng(check_whole("seed", seed)).spawn(4)
    zone = np.arange(layout.n_regions) % layout.n_zones
    path = zone * (not layout.shared_path)
    moves, discount = _moves(layout, prices)[path], _discounts(layout, prices)[path]
    size = demands.normal(0, layout.size_sd, layout.n_regions)
    local, rest = _noise(layout, demands)
    reaction = local[zone].mean(axis=0) if layout.shared_path else local[zone]
    level = np.log(3) + prices.normal(0, 0.05, (layout.n_zones, 1))[path]
    steps = np.diff(moves, prepend=0) * (unseen.random((layout.n_zones, moves.shape[1])) < 0.5)[path]
    lead = check_whole("rival_lead", round(shoppers.rival_lead), 0, layout.n_weeks)
    rival = np.pad(steps.cumsum(axis=1), [(0, 0), (0, lead)], "edge")[:, lead:]
    phase = np.arange(moves.shape[1]) / WEEKS_A_YEAR + unseen.random((layout.n_zones, 1))[path]
    season = shoppers.own_season * np.sin(2 * np.pi * phase)
    unrecorded = shoppers.to_rival * rival + season + shoppers.foresight * moves
    return Chain(
        shoppers,
        layout,
        regular=level + moves + shoppers.follows_demand * reaction + SEASONAL_MARKUP * (season > 0),
        discount=discount,
        demand=np.log(500) + size[:, None] + local[zone] + rest + unrecorded,
        elasticities=shoppers.elasticity + shoppers.size_effect * (size - size.mean()),
        miscounts=others.normal(0, 1, moves.shape) * shoppers.miscount,
        substitute=(
            level + 0.6 * moves + 0.8 * _moves(layout, others)[path],
            np.log(400) + size[:, None] + _noise(layout, others)[1],
        ),
    )


def _past(series: Floats, weights: ArrayLike) -> Floats:
    """Each week's weighted sum of the weeks before it, the latest first."""
    return np.array([np.convolve(row, np.r_[0, weights])[: len(row)] for row in series])


def _moved(log_price: Floats) -> Floats:
    return log_price - log_price[:, :1]


def _moves(layout: Layout, rng: Generator) -> Floats:
    """Each zone's lasting moves, summed."""
    steps = np.zeros((layout.n_zones, layout.n_weeks + layout.future))
    for row in steps:
        weeks = 1 + rng.choice(layout.n_weeks - 1, layout.n_moves, replace=False)
        row[weeks] = rng.uniform(*layout.magnitude, layout.n_moves) * rng.choice([-1, 1], layout.n_moves)
    return steps.cumsum(axis=1)


def _discounts(layout: Layout, rng: Generator) -> Floats:
    """Chain-wide promotions that four zones in five join, each at its own depth."""
    weeks = layout.n_weeks + layout.future
    shape = (layout.n_zones, weeks // layout.promo_weeks + 1)
    joined = (rng.random(shape[1]) < layout.promo_share) & (rng.random(shape) < 0.8)
    depth = joined * rng.uniform(*layout.promo_depth, shape)
    return np.log1p(-depth).repeat(layout.promo_weeks, axis=1)[:, :weeks]


def _noise(layout: Layout, rng: Generator) -> tuple[Floats, Floats]:
    """Each zone's demand; and each store's own, with the chain's and the season."""
    weeks = layout.n_weeks + layout.future

    def wander(count: int, white: float, step: float) -> Floats:
        shocks, steps = rng.normal(0, layout.shock_sd, (2, count, weeks))
        return white * shocks + step * steps.cumsum(axis=1)

    season = 0.1 * np.sin(2 * np.pi * (np.arange(weeks) / WEEKS_A_YEAR + rng.random()))
    return wander(layout.n_zones, 0.4, 0.1), wander(layout.n_regions, 1, 0.1) + wander(1, 0.6, 0.15) + season
