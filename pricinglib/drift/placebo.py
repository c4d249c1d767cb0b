"""Coverage on real demand, measured with price paths that are known to have no effect.

A placebo path joins the regression as the treatment, with the real price as a control, and an honest
interval covers zero for 95% of such paths. A placebo is drawn without regard to demand, so it cannot
detect a real price that was set in response to demand.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pricinglib.arrays import Floats
from pricinglib.drift.model import DriftModel
from pricinglib.drift.placebo_paths import Rule
from pricinglib.errors import InputError, NotIdentifiedError, check_whole
from pricinglib.panel import index_rows, numbers

FEWEST_DRAWS, MOST_DRAWS = 20, 100_000
CELLS_A_BATCH = 250_000


@dataclass(frozen=True, eq=False)
class Placebos:
    """The drift model's slope and standard error for each placebo path that it could estimate."""

    estimates: Floats
    ses: Floats
    level: float = 0.95

    @property
    def ratios(self) -> Floats:
        """How many standard errors each estimate lies from its true value of zero."""
        return np.abs(self.estimates) / self.ses

    def coverage(self, critical: float | None = None) -> float:
        """The share of the intervals estimate +- critical * se that hold zero; by default, the normal's."""
        return float(np.mean(self.ratios <= (ndtri(0.5 + self.level / 2) if critical is None else critical)))

    @property
    def critical(self) -> float:
        """The multiple of the standard error that covers a fresh placebo with probability `level` or more.

        It is the ratio of rank level * (n + 1), rounded up, and never less than the normal's.
        """
        if len(self.ses) < FEWEST_DRAWS:
            raise NotIdentifiedError(
                f"Only {len(self.ses)} placebo paths differ from the controls and the real price; "
                f"calibration needs {FEWEST_DRAWS}. Draw more, or paths with more moves."
            )
        rank = min(math.ceil(self.level * (len(self.ses) + 1)), len(self.ses))
        return float(max(np.sort(self.ratios)[rank - 1], ndtri(0.5 + self.level / 2)))

    @property
    def width(self) -> float:
        """The calibrated interval's mean width for such paths: what a price test like them would give."""
        return 2 * self.critical * float(self.ses.mean())


def run_placebos(
    model: DriftModel, rule: Rule, draws: int = 400, seed: int = 0, level: float = 0.95
) -> Placebos:
    """Estimate the effect of `draws` paths from `rule`, each added to the model on its own.

    The model's variances are reused, not estimated again, so a placebo costs one solve. A rule may
    return any assignment of prices, such as a test in some regions and periods with zeros elsewhere.
    """
    check_whole("draws", draws, FEWEST_DRAWS, MOST_DRAWS)
    rng = np.random.default_rng(check_whole("seed", seed))
    batch = max(CELLS_A_BATCH // math.prod(model.shape), FEWEST_DRAWS)
    batches = [model.effects(rule(rng, min(batch, draws - done))) for done in range(0, draws, batch)]
    estimates, ses = np.concatenate(batches, axis=1)
    return Placebos(estimates[np.isfinite(ses)], ses[np.isfinite(ses)], level)


def with_placebo(frame: pd.DataFrame, path: Floats) -> pd.DataFrame:
    """One unit's rows with one placebo path, (regions, periods), as the price, to try any estimator on.

    The real price moves to the column `log_real_price`, which belongs among the controls.
    """
    region, (period, _, _), _ = index_rows(frame)
    column = np.unique(period, return_inverse=True)[1]
    if np.shape(path) != (shape := (int(region.max()) + 1, int(column.max()) + 1)):
        raise InputError(f"The path must be shaped (regions, periods) = {shape}, not {np.shape(path)}.")
    return frame.assign(log_real_price=np.log(numbers(frame, "price")), price=np.exp(path[region, column]))
