"""The paper's estimators on the same rows, and a contest of placebos between its bootstrap and ours."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from pricingaudit.product import ABSURD, Estimate, Product
from pricinglib.arrays import Floats
from pricinglib.drift.fit import Calibration, DriftFit
from pricinglib.drift.placebo import run_placebos, with_placebo
from pricinglib.errors import InputError, PricingWarning
from pricinglib.estimation.estimate import estimate
from pricinglib.estimation.fit import Fit
from pricinglib.inference.intervals import PAPERS_INTERVALS

FEWEST_CLUSTERS, FEW_CLUSTERS = 5, 10  # below the first, the interval itself warns


@dataclass(frozen=True)
class Rival(Estimate):
    """A same-period estimate. One that has a `failure` has no numbers."""

    failure: str = ""


@dataclass(frozen=True)
class Contest:
    """How many fresh placebos each method was tried on, and the share for which its interval held zero."""

    drift_placebos: int
    drift_coverage: float
    sieve_placebos: int
    sieve_coverage: float


def paper_intervals(
    product: Product, in_full: bool, seed: int, level: float = 0.95
) -> tuple[list[Rival], list[str]]:
    """Estimates, intervals and caveats: the sieve with two intervals, or both learners with all eight."""
    found: list[Rival] = []
    regions, caveats = product.rows["region"].nunique(), []
    names = (
        [name for name in PAPERS_INTERVALS if regions > 1 or name != "multiway"]
        if in_full
        else ["iid", "block_250"]
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PricingWarning)
        for method in ("sieve", "gbr") if in_full else ("sieve",):
            try:
                fit = _fit(product.frame, method, product.controls, seed)
                found += [_rival(fit, method, name, level) for name in names]
            except InputError as error:
                found += [Rival(np.nan, np.nan, np.nan, method, name, str(error)) for name in names]
                caveats.append(f"The {method} learner gave no estimate. {error}")
    caveats += [str(warning.message) for warning in caught if warning.category is PricingWarning]
    if "multiway" in names and FEWEST_CLUSTERS <= regions < FEW_CLUSTERS:
        caveats.append(f"Two-way clustering rests on only {regions} regions, too few clusters to rely on.")
    return found, list(dict.fromkeys(caveats))


def placebo_coverage(
    product: Product, fit: DriftFit, calibration: Calibration, draws: int, seed: int, level: float
) -> Contest:
    """How often each interval holds zero for the product's own price moves, redated or flipped.

    The paths are fresh: none was used to calibrate. The sieve is fitted anew for each, so it gets fewer.
    """
    rules = fit.placebo_rules()

    def rule(rng: Generator, count: int) -> Floats:
        return np.concatenate([rules[0](rng, count - count // 2), rules[1](rng, count // 2)])

    ours = run_placebos(fit.model, rule, seed=seed + 1)
    frame, controls, covered = product.frame, (*product.controls, "log_real_price"), []
    for path in rule(np.random.default_rng(seed + 1), draws):
        try:
            covered.append(
                _fit(with_placebo(frame, path), "sieve", controls, seed).interval(level=level).covers(0)
            )
        except InputError:
            continue
    held = ours.coverage(calibration.interval.width / 2 / fit.gls_se)
    return Contest(len(ours.ses), held, len(covered), float(np.mean(covered)) if covered else np.nan)


def _rival(fit: Fit, method: str, name: str, level: float) -> Rival:
    found = Rival.of(fit.elasticity, fit.interval(name, level=level), method, name)
    if np.all(np.abs([found.elasticity, found.lower, found.upper]) <= ABSURD):
        return found
    failure = "Too little of the price's movement was left to it, and its slope ran off the scale."
    return Rival(np.nan, np.nan, np.nan, method, name, failure)


def _fit(frame: pd.DataFrame, method: str, controls: Sequence[str], seed: int) -> Fit:
    return estimate(frame, method, controls=controls, region_effects=True, seed=seed)
