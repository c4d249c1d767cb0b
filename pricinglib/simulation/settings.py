"""The generator's settings: the market, its units, the five regimes and the default portfolio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from pricinglib.errors import InputError, check_choice, check_flag, check_number, check_size, check_whole

FIRST_MOVE_WEEK = 6
CALM_FINAL_WEEKS = 4
MOST_REGIONS, MOST_UNITS, MOST_ROWS = 100_000, 50_000, 10_000_000

REGIMES: dict[str, dict[str, Any]] = {
    "clean": {},
    "weak": {"n_moves": 2, "magnitude": (0.004, 0.009)},
    "confounded": {"promo_confounding": 0.9},
    "collinear": {},  # the list price follows the competitor's
    "round_point": {},  # the shelf price ignores the list price
}

PORTFOLIO = tuple(
    dict(zip(("category", "brand", "elasticity", "pass_through", "regime"), row, strict=True))
    for row in [
        (1, 1, -1.30, 0.85, "clean"),
        (1, 1, -1.15, 0.80, "clean"),
        (1, 1, -1.00, 0.85, "weak"),
        (1, 2, -1.10, 0.00, "round_point"),
        (2, 3, -1.40, 0.85, "confounded"),
        (2, 3, -1.20, 0.85, "collinear"),
        (2, 3, -1.25, 0.60, "clean"),
        (2, 4, -0.90, 0.85, "clean"),
    ]
)


@dataclass(frozen=True)
class Unit:
    """One product: how it is priced, and how its customers respond.

    Parameters
    ----------
    brand, category : int or str
        Labels.
    regime : {"clean", "weak", "confounded", "collinear", "round_point"}
        The paper's rule for setting prices. Any other setting that you give overrides the regime's.
    elasticity, pass_through : float
        The customers' response to the shelf price, and that price's response to the list price.
    n_moves, magnitude
        The moves drawn for each region, and the range of their sizes. The price is kept within 72% to 155% of
        its start, which cuts short or removes moves when there are many large ones.
    promo_confounding : float
        The chance that a move is put on a promotion week. At 0, a move that falls on one is dropped.
    asymmetry : float
        Rises act with the elasticity times one less this, and cuts with the elasticity times one plus this.
    break_week, elasticity_after_break
        A structural break.
    promo_lockstep : float
        The list price falls by this share of a promotion's depth while the promotion lasts.
    """

    brand: int | str = 1
    category: int | str = 1
    regime: str = "clean"
    elasticity: float = -1.30
    pass_through: float = 0.85
    n_moves: int = 10
    magnitude: tuple[float, float] = (0.03, 0.075)
    promo_confounding: float = 0.0
    asymmetry: float = 0.0
    break_week: int | None = None
    elasticity_after_break: float | None = None
    promo_lockstep: float = 0.0

    def __post_init__(self) -> None:
        check_number("elasticity", self.elasticity)
        check_number("pass_through", self.pass_through, 0, 1)
        check_whole("n_moves", self.n_moves)
        check_number("promo_confounding", self.promo_confounding, 0, 1)
        check_number("promo_lockstep", self.promo_lockstep, 0, 1)
        check_number("asymmetry", self.asymmetry, -1, 1)
        if not hasattr(self.magnitude, "__len__") or len(self.magnitude) != 2:
            raise InputError(f"magnitude must be a pair such as (0.03, 0.075), not {self.magnitude!r}.")
        check_number("magnitude", self.magnitude[1], check_number("magnitude", self.magnitude[0], 0, 1), 1)
        if (self.break_week is None) != (self.elasticity_after_break is None):
            raise InputError("Give break_week and elasticity_after_break together, or neither.")
        if self.elasticity_after_break is not None:
            check_number("elasticity_after_break", self.elasticity_after_break)


@dataclass(frozen=True)
class Market:
    """What all units have in common.

    Parameters
    ----------
    n_weeks, n_regions, reference_price
        The size and the scale.
    shared_path : bool
        Every region gets the first region's list price. Promotions stay regional.
    pass_through_sd, state_dependence : float
        The spread of pass-through over regions, and its response to a squeezed margin.
    competitor_moves, competitor_reaction, cross_elasticity
        The competitor's own moves, its response to our price, and our customers' response to its price.
    shock_sd : float
        The standard deviation of the weekly demand shock.
    income_sd, cash_effect : float
        Regional income's weekly step, and the effect of cash pressure on demand.
    income_stream : {"design", "shock"}
        The seed that draws income.
    temperatures : list of float, optional
        Each region's mean temperature; by default, drawn.
    forward_buying, refusal : float
        Extra orders before a price rise, and how strongly refused orders follow cash pressure.
    """

    n_weeks: int = 120
    n_regions: int = 6
    reference_price: float = 5200.0
    shared_path: bool = False
    pass_through_sd: float = 0.0
    state_dependence: float = 0.0
    competitor_moves: int = 8
    competitor_reaction: float = 0.5
    cross_elasticity: float = 0.30
    shock_sd: float = 0.05
    income_sd: float = 0.02
    income_stream: str = "design"
    cash_effect: float = 0.05
    temperatures: Sequence[float] | None = None
    forward_buying: float = 0.30
    refusal: float = 0.0

    def __post_init__(self) -> None:
        check_whole("n_weeks", self.n_weeks, 24, 5000)
        check_whole("n_regions", self.n_regions, 1, MOST_REGIONS)
        check_flag("shared_path", self.shared_path)
        check_whole("competitor_moves", self.competitor_moves, 0, len(self.move_weeks))
        check_choice("income_stream", self.income_stream, ("design", "shock"))
        check_number("reference_price", self.reference_price, 0.01)
        for name in ("pass_through_sd", "state_dependence", "shock_sd", "income_sd", "forward_buying"):
            check_number(name, getattr(self, name), 0)
        for name in ("competitor_reaction", "cross_elasticity", "cash_effect", "refusal"):
            check_number(name, getattr(self, name))
        if self.temperatures is not None:
            if not hasattr(self.temperatures, "__len__") or len(self.temperatures) != self.n_regions:
                raise InputError(f"temperatures must list one value for each of {self.n_regions} regions.")
            for temperature in self.temperatures:
                check_number("temperatures", temperature)

    @property
    def move_weeks(self) -> range:
        return range(FIRST_MOVE_WEEK, self.n_weeks - CALM_FINAL_WEEKS)

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_regions, self.n_weeks


UNIT_SETTINGS = tuple(field.name for field in fields(Unit))
MARKET_SETTINGS = tuple(field.name for field in fields(Market))


def configure(
    units: int | str | Sequence[Mapping[str, Any]], settings: Mapping[str, Any]
) -> tuple[Market, list[Unit]]:
    """Sort keywords into a market and its units. A unit's own setting beats a keyword, and that a regime."""
    for name in settings:
        check_choice("generator setting", name, UNIT_SETTINGS + MARKET_SETTINGS)
    market = Market(**{name: settings[name] for name in MARKET_SETTINGS if name in settings})
    common = {name: settings[name] for name in UNIT_SETTINGS if name in settings}
    listed = _listed(units)
    rows = len(listed) * market.n_regions * market.n_weeks
    check_size("rows", rows, MOST_ROWS, "Lower units, n_regions or n_weeks.")
    return market, [_unit({**common, **own}, market) for own in listed]


def _listed(units: int | str | Sequence[Mapping[str, Any]]) -> Sequence[Mapping[str, Any]]:
    if isinstance(units, str):
        check_choice("units", units, ["portfolio"])
        return PORTFOLIO
    if not isinstance(units, Sequence):
        return [{}] * check_whole("units", units, 1, MOST_UNITS)
    check_size("units", len(units), MOST_UNITS, "List fewer.")
    listed = [own for own in units if isinstance(own, Mapping)]
    if not listed or len(listed) < len(units):
        raise InputError("units must be a count, 'portfolio', or a list with one dict of settings per unit.")
    return listed


def _unit(settings: Mapping[str, Any], market: Market) -> Unit:
    for name in settings:
        check_choice("unit setting", name, UNIT_SETTINGS)
    regime = check_choice("regime", settings.get("regime", "clean"), REGIMES)
    unit = Unit(**{**REGIMES[regime], **settings})
    if unit.n_moves > (most := len(market.move_weeks)):
        raise InputError(
            f"n_moves must be at most {most}, since prices can move in only {most} of "
            f"{market.n_weeks} weeks. Lower it or raise n_weeks."
        )
    if unit.break_week is not None:
        check_whole("break_week", unit.break_week, 1, market.n_weeks - 1)
    return unit
