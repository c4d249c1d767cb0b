"""Try a chapter's methods and its user's generator once, so that what is amiss is said once, and early."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.book.names import named
from pricinglib.book.tables import escape
from pricinglib.book.wording import counted, num
from pricinglib.errors import NotIdentifiedError
from pricinglib.estimation.estimate import NOT_LEARNERS, estimate
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import UNEQUAL_LEVELS
from pricinglib.estimation.own import is_function
from pricinglib.panel import as_panel
from pricinglib.simulation.own_generator import OwnGenerator
from pricinglib.simulation.scenario import Scenario

TRIES = 3  # panels that a method must refuse before we say that the market does not identify it


@dataclass
class Trial:
    """The methods that are `usable` here. `remarks` holds a sentence for any that a table must explain."""

    usable: dict[str, Any] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)


def is_learner(method: Any) -> bool:
    """Whether it is cross-fitted over folds of weeks, as the paper's methods are."""
    return method not in NOT_LEARNERS if isinstance(method, str) else not is_function(method)


def try_methods(methods: Mapping[str, Any], source: Scenario | OwnGenerator, usual: Collection[str]) -> Trial:
    """The `usual` methods are those that the chapter was written for."""
    trial = Trial()
    for name, method in methods.items():
        try:
            has_residuals = is_learner(method) or isinstance(_first_fit(method, source), Fit)
        except NotIdentifiedError as refusal:
            trial.refused.append(name)
            trial.remarks[name] = f"With {named(name)} this market gives no answer (n/a). {escape(refusal)}"
            if len(trial.refused) == len(methods):
                raise NotIdentifiedError(f"No method in learners has an answer here. {refusal}") from None
            continue
        trial.usable[name] = method
        if not has_residuals and name not in usual:
            trial.remarks[name] = f"Whichever interval is named, {named(name)} uses its own."
        if is_function(method):
            chooses = f"{named(name)} chooses its own controls."
            trial.remarks[name] = f"{trial.remarks.get(name, '')} The function {chooses}".lstrip()
    return trial


def _first_fit(method: Any, source: Scenario | OwnGenerator, seed: int = 1) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # the experiment records its own
            fit = estimate(source.example(seed, seed), method)
            fit.interval()
    except NotIdentifiedError:
        if seed == TRIES:
            raise
        return _first_fit(method, source, seed + 1)
    return fit


def regions_differ(panel: pd.DataFrame) -> bool:
    """Whether a learner would take the regions' sizes for an effect of their prices."""
    return bool(np.log(panel["quantity"]).groupby(panel["region"]).mean().std() > UNEQUAL_LEVELS)


def describe_own(name: str, panel: pd.DataFrame) -> str:
    controls = ", ".join(map(escape, as_panel(panel).control_names)) or "none but time"
    levels = " The regions differ in size, so every method gives each a level of its own."
    return (
        f"**The market** is your generator {escape(name)}, which takes the place of the parameters from "
        f"`n_regions` to `market`. Its first panel has {counted(panel['region'].nunique(), 'region')}, "
        f"{panel['week'].nunique()} periods and {len(panel):,} rows, and a true elasticity of "
        f"{num(panel['true_elasticity'].mean())}. The controls are: {controls}. The paper's values do not "
        f"apply to it, and the tables leave them out.{levels if regions_differ(panel) else ''}"
    )
