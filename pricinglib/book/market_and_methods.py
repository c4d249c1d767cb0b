"""What a chapter's parameters amount to when taken together: a market, and the methods to try on it."""

import os
import re
import sys
from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from pricinglib.book.parameters import Declared, Rule, apply_rules
from pricinglib.book.tables import in_code
from pricinglib.errors import InputError, check_choice
from pricinglib.estimation.estimate import NOT_LEARNERS
from pricinglib.estimation.fit import ALL_INTERVALS
from pricinglib.estimation.learners import LEARNERS, as_learner
from pricinglib.estimation.own import is_function
from pricinglib.inference.reporting import name_of
from pricinglib.simulation.own_generator import OwnGenerator
from pricinglib.simulation.scenario import Scenario
from pricinglib.simulation.settings import MARKET_SETTINGS, REGIMES, UNIT_SETTINGS, Market, Unit

SCENARIO = ("n_regions", "n_weeks", "n_moves", "magnitude", "shared_path", "shock_sd")
BY_REGION = ("cluster_region", "multiway")


@dataclass(frozen=True)
class Study:
    """`learners` and `intervals` map each name to what `pl.estimate` and `fit.interval` take."""

    scenario: Scenario | None
    learners: dict[str, Any]
    intervals: dict[str, Any]
    notes: list[str]  # on what had to be left out, in Markdown
    generator: OwnGenerator | None = None


def settle(
    namespace: MutableMapping[str, Any], declared: Mapping[str, Declared], rules: Mapping[str, Rule]
) -> Study:
    """Check a notebook's parameters one by one and then together, converting them in place."""
    apply_rules(namespace, rules, declared)
    if not {"market", *SCENARIO} <= declared.keys():
        return Study(None, {}, {}, [])
    scenario, notes = _scenario(namespace), []
    learners = learners_named(namespace["learners"]) if "learners" in declared else {}
    intervals = _intervals(namespace["intervals"]) if "intervals" in declared else {}
    generator = _generator(namespace["generator"]) if "generator" in rules else None
    regions = generator.draw(0, 0)["region"].nunique() if generator else scenario.market.n_regions
    if regions == 1 and (unusable := [name for name in intervals if name in BY_REGION]):
        intervals = {name: method for name, method in intervals.items() if name not in unusable}
        if not intervals:
            raise InputError("intervals all cluster by region, and n_regions is 1. Add another interval.")
        names = in_code(unusable)
        notes.append(f"Clustering by region needs two regions or more, so this run leaves out {names}.")
    if "move_counts" in declared and max(namespace["move_counts"]) > (
        most := len(scenario.market.move_weeks)
    ):
        limit = f"prices can move in only {most} of {scenario.market.n_weeks} weeks"
        if namespace["move_counts"] != declared["move_counts"].default:
            raise InputError(f"move_counts goes beyond {most}, but {limit}. Lower it or raise n_weeks.")
        namespace["move_counts"] = [count for count in namespace["move_counts"] if count <= most]
        notes.append(f"Since {limit}, this run leaves out the larger numbers of moves.")
    return Study(scenario, learners, intervals, notes, generator)


def _scenario(namespace: MutableMapping[str, Any]) -> Scenario:
    market = namespace["market"]
    for name in market:
        if check_choice("setting in market", name, UNIT_SETTINGS + MARKET_SETTINGS) in SCENARIO:
            raise InputError(f"market holds {name}, which is a parameter of its own. Set it beside market.")
    # A regime's own moves take the place of the generator's defaults, not of those that a copy changed.
    for name, value in REGIMES[check_choice("regime", market.get("regime", "clean"), REGIMES)].items():
        if name in SCENARIO and namespace[name] == getattr(Unit(), name):
            namespace[name] = value
    if namespace["n_moves"] > (most := len(Market(n_weeks=namespace["n_weeks"]).move_weeks)):
        raise InputError(
            f"n_moves must be at most {most}, since prices can move in only {most} of "
            f"{namespace['n_weeks']} weeks. Lower it or raise n_weeks."
        )
    return Scenario({name: namespace[name] for name in SCENARIO} | market)


def _generator(given: Any) -> OwnGenerator | None:
    if not given:
        return None
    if isinstance(given, str) and ":" not in given:
        raise InputError(f"generator takes FILE:NAME, as in my_firm:draw, not {given!r}.")
    if isinstance(given, str):
        return OwnGenerator(given.rpartition(":")[2], _imported("generator", given))
    return OwnGenerator(name_of(given), given)


def learners_named(given: Any) -> dict[str, Any]:
    """What `pl.estimate` takes for each entry of the parameter `learners`."""
    learners = _methods("learners", given, [*LEARNERS, *NOT_LEARNERS])
    for learner in learners.values():
        if not isinstance(learner, str) and not is_function(learner):
            as_learner(learner)
    return learners


def _intervals(given: Any) -> dict[str, Any]:
    intervals = _methods("intervals", given, ALL_INTERVALS)
    for name, interval in intervals.items():
        if not isinstance(interval, str) and not callable(interval):
            raise InputError(f"{name}, in intervals, must be a function of a fit and a level.")
    return intervals


def _methods(parameter: str, given: Any, ours: Collection[str]) -> dict[str, Any]:
    """By name: one of `ours`, or the user's own object, which `FILE:NAME` finds in a Python file."""
    pairs = given.items() if isinstance(given, Mapping) else [(n.rpartition(":")[2], n) for n in given]
    methods: dict[str, Any] = {}
    for name, method in pairs:
        if isinstance(method, str) and ":" in method:
            method = _imported(parameter, method)
        if isinstance(method, str):
            check_choice(f"name in {parameter}", method, ours)
        if name in methods or (name in ours and method != name) or not re.fullmatch(r"\w+", name):
            raise InputError(f"{parameter} needs a new name of letters and digits in place of {name!r}.")
        methods[name] = method
    return methods


def _imported(parameter: str, reference: str) -> Any:
    file, _, name = reference.rpartition(":")
    folder, module = os.path.split(os.path.expanduser(file.removesuffix(".py")))
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        return getattr(import_module(module), name)
    except Exception as error:
        raise InputError(
            f"{parameter} names {reference}, which cannot be loaded ({type(error).__name__}: {error}). "
            f"Define {name} in a file {os.path.join(folder, module)}.py, seen from where you run."
        ) from None
