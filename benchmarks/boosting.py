"""Time the boosting kernel beside scikit-learn, LightGBM and DoubleML, all on one thread.

Needs the `benchmark` extra. Each figure is the median processor time over designs, with the libraries
taking turns, so that a busy machine slows them alike.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from doubleml import DoubleMLData, DoubleMLPLR
from lightgbm import LGBMRegressor
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

import pricinglib as pl
from pricinglib.estimation.learners import tree_features
from pricinglib.panel import as_panel

SETTINGS: dict[str, Any] = {
    "n_estimators": 200,
    "max_depth": 3,
    "learning_rate": 0.05,
    "subsample": 0.8,
    "random_state": 0,
}
MODELS = {
    "pricinglib": pl.BoostedTrees(**SETTINGS),
    "scikit-learn": GradientBoostingRegressor(**SETTINGS),
    "LightGBM": LGBMRegressor(**SETTINGS, num_leaves=8, subsample_freq=1, n_jobs=1, verbose=-1),
}


def milliseconds(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    return 1000 * (time.process_time() - started)


def fit_times(n_regions: int, designs: int, names: list[str]) -> pd.Series:
    """One fit on four fifths of a panel, for both of the paper's targets."""
    times = []
    for seed in range(designs):
        panel = as_panel(pl.simulate(seed, seed, n_regions=n_regions))
        train = panel.period < panel.period[0] + 96
        features = tree_features(panel, week_of_year=True)[train]
        for target in (panel.log_price[train], panel.log_quantity[train]):
            times.append({name: milliseconds(partial(MODELS[name].fit, features, target)) for name in names})
    return pd.DataFrame(times).median()


def double_ml(frame: pd.DataFrame) -> None:
    panel = as_panel(frame)
    data = DoubleMLData.from_arrays(
        tree_features(panel, week_of_year=True), panel.log_quantity, panel.log_price
    )
    DoubleMLPLR(data, MODELS["scikit-learn"], MODELS["scikit-learn"], n_folds=5).fit()


def main() -> None:
    pl.estimate(pl.simulate(99, 99), "gbr")  # compiles the kernel, if it is not cached
    ours = {}
    for n_regions, designs in [(6, 10), (60, 3)]:
        times = fit_times(n_regions, designs, list(MODELS))
        ours[96 * n_regions] = times["pricinglib"]
        beside = ", ".join(
            f"{name} {ms:.1f} ms ({ms / times['pricinglib']:.1f}x)" for name, ms in times.items()
        )
        print(f"One fit on {96 * n_regions:,} rows and 9 columns: {beside}")
    ours[57_600] = fit_times(600, 2, ["pricinglib"])["pricinglib"]
    for rows, ms in list(ours.items())[1:]:
        allowed = rows * np.log(rows) / (576 * np.log(576))
        print(f"From 576 to {rows:,} rows: our time {ms / ours[576]:.1f}-fold, n log n {allowed:.1f}-fold")

    histogram = HistGradientBoostingRegressor(max_depth=3, max_iter=250, learning_rate=0.06)
    for method, rival, work in [
        ("gbr", "DoubleML", double_ml),
        ("histgb", "scikit-learn", partial(pl.estimate, method=histogram)),
    ]:
        frames = [pl.simulate(seed, seed) for seed in range(5)]
        pairs = [(partial(pl.estimate, frame, method), partial(work, frame)) for frame in frames]
        mine, theirs = np.median([list(map(milliseconds, pair)) for pair in pairs], axis=0)
        print(f"One cross-fit, {method}: {mine:.0f} ms; {rival} {theirs:.0f} ms ({theirs / mine:.0f}x)")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "X does not have valid feature names")
    with threadpool_limits(1):
        main()
