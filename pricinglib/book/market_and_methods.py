"""What a chapter's parameters amount to when taken together: a market, and the methods to try on it."""

import re
from collections.abc import Callable, Collection, Mapping, MutableMapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pricinglib.book.parameters import AUTO, SHARED, Declared, Rule
from pricinglib.book.tables import in_code
from pricinglib.book.users_files import find, run_file
from pricinglib.errors import InputError, check_choice
from pricinglib.estimation.methods import METHODS
from pricinglib.inference.intervals import INTERVALS
from pricinglib.inference.users_functions import name_of
from pricinglib.simulation.own_generator import OwnGenerator
from pricinglib.simulation.scenario import Scenario
from pricinglib.simulation.settings import MARKET_SETTINGS, REGIMES, UNIT_SETTINGS, Unit

SCENARIO = ("n_regions", "n_weeks", "n_moves", "magnitude", "shared_path", "shock_sd")


@dataclass(frozen=True)
class Study:
    """`learners` and `intervals` map each name to what `pl.estimate` and `fit.interval` take."""

    learners: dict[str, Any]
    scenario: Scenario | None = None
    intervals: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on what had to be left out, in Markdown
    generator: OwnGenerator | None = None


def settle(
    namespace: MutableMapping[str, Any], declared: Mapping[str, Declared], rules: Mapping[str, Rule]
) -> Study:
    """Check a notebook's parameters one by one and then together, converting them in place."""
    for name, rule in ({name: line.convert for name, line in declared.items()} | dict(rules)).items():
        namespace[name] = rule(name, namespace[name])
    load, has_a_market = cache(run_file), {"market", *SCENARIO} <= declared.keys()
    compares = "learners" in declared and (has_a_market or "learners" in rules)
    learners = _methods("learners", namespace["learners"], METHODS, load) if compares else {}
    if not has_a_market:
        return Study(learners)
    scenario, notes = scenario_of(namespace), []
    namespace.update({name: scenario[name] for name in SCENARIO})
    intervals = (
        _methods("intervals", namespace["intervals"], INTERVALS, load) if "intervals" in declared else {}
    )
    for name, interval in intervals.items():
        if not isinstance(interval, str) and not callable(interval):
            raise InputError(f"{name}, in intervals, must be a function of a fit and a level.")
    generator = _generator(namespace["generator"], load) if "generator" in rules else None
    if "week_of_year" in declared and namespace["week_of_year"] == AUTO:
        namespace["week_of_year"] = bool(generator) or declared["week_of_year"].default is True
    regions = generator.draw(0, 0)["region"].nunique() if generator else scenario.market.n_regions
    by_region = [
        name for name, recipe in INTERVALS.items() if name in intervals and "region" in recipe.clusters
    ]
    if regions == 1 and by_region:
        intervals = {name: method for name, method in intervals.items() if name not in by_region}
        if not intervals:
            raise InputError("intervals all cluster by region, and n_regions is 1. Add another interval.")
        names = in_code(by_region)
        notes.append(f"Clustering by region needs two regions or more, so this run leaves out {names}.")
    if "move_counts" in declared and max(namespace["move_counts"]) > (
        most := len(scenario.market.move_weeks)
    ):
        limit = f"prices can move in only {most} of {scenario.market.n_weeks} weeks"
        if namespace["move_counts"] != declared["move_counts"].default:
            raise InputError(f"move_counts goes beyond {most}, but {limit}. Lower it or raise n_weeks.")
        namespace["move_counts"] = [count for count in namespace["move_counts"] if count <= most]
        notes.append(f"Since {limit}, this run leaves out the larger numbers of moves.")
    return Study(learners, scenario, intervals, notes, generator)


def scenario_of(namespace: Mapping[str, Any]) -> Scenario:
    """The market that a notebook's parameters describe."""
    settings = {name: SHARED[name](name, namespace[name]) for name in SCENARIO}
    market = SHARED["market"]("market", namespace["market"])
    for name in market:
        if check_choice("setting in market", name, UNIT_SETTINGS + MARKET_SETTINGS) in SCENARIO:
            raise InputError(f"market holds {name}, which is a parameter of its own. Set it beside market.")
    # A regime's own moves take the place of the generator's defaults, not of those that a copy changed.
    for name, value in REGIMES[check_choice("regime", market.get("regime", "clean"), REGIMES)].items():
        if name in SCENARIO and settings[name] == getattr(Unit(), name):
            settings[name] = value
    return Scenario(settings | market)


def _generator(given: Any, load: Callable[..., Any]) -> OwnGenerator | None:
    if not given:
        return None
    if isinstance(given, str) and ":" not in given:
        raise InputError(f"generator takes FILE:NAME, as in my_firm:draw, not {given!r}.")
    if isinstance(given, str):
        return OwnGenerator(given.rpartition(":")[2], find("generator", given, load))
    return OwnGenerator(name_of(given), given)


def _methods(parameter: str, given: Any, ours: Collection[str], load: Callable[..., Any]) -> dict[str, Any]:
    """By name: one of `ours`, or the user's own object, which `FILE:NAME` finds in a Python file."""
    pairs = given.items() if isinstance(given, Mapping) else [(n.rpartition(":")[2], n) for n in given]
    methods: dict[str, Any] = {}
    for name, method in pairs:
        if isinstance(method, str) and ":" in method:
            method = find(parameter, method, load)
        if isinstance(method, str):
            check_choice(f"name in {parameter}", method, ours)
        is_taken = name in methods or (name in (*METHODS, *INTERVALS) and method != name)
        if is_taken or not re.fullmatch(r"\w+", name):
            raise InputError(f"{parameter} needs a new name of letters and digits in place of {name!r}.")
        methods[name] = method
    return methods
