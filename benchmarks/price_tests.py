"""Plan, run and read out price tests on simulated chains, and compare each interval with the truth."""

import numpy as np
import pandas as pd

import pricinglib as pl
from pricinglib.simulation.shoppers import simulate_chain

TESTS = 50
WORLDS: dict[str, dict[str, float]] = {
    "static": {},
    "stock up": {"stock_up": 0.25},
    "slow": {"late": 0.3},
    "unruly": {"late": 0.3},
    "very slow": {"late": 0.5, "decay": 0.93},
}
CHAINS = {
    "24 stores": ({"n_regions": 24, "n_zones": 8}, {}),
    "10 stores": ({"n_regions": 10, "n_zones": 3}, {"test_regions": 10, "test_weeks": 48}),
}


def one_test(seed: int, world: str, size: str) -> dict[str, float]:
    layout, design = CHAINS[size]
    chain = simulate_chain(seed=seed, future=120, **layout, **WORLDS[world])
    plan = pl.plan(chain.sales(), seed=seed, **design)
    assigned = plan.schedule.pivot(index="region", columns="week", values="price_factor")
    if world == "unruly":
        assigned = assigned.iloc[round(len(assigned) / 5) :]
    charged = assigned.reindex(np.arange(layout["n_regions"]) + 1, fill_value=1.0)
    result = pl.readout(chain.sales(charged, overridden=world == "unruly"), plan.schedule, seed=seed)
    found = result.table.iloc[0]
    covers = found.lower <= chain.elasticity <= found.upper
    return {
        "coverage": covers,
        "predicted": plan.table.width[0],
        "realised": found.width,
        "doubted": (result.notes.code == "unsettled").any(),
        "decisive": found.verdict == "decisive",
        "misled": found.verdict == "decisive" and not covers,
    }


def main() -> None:
    runs = pl.replicate(one_test, TESTS, seed=2026, grid={"world": list(WORLDS), "size": list(CHAINS)})
    measures = ["coverage", "predicted", "realised", "doubted", "decisive", "misled"]
    table: pd.DataFrame = runs.groupby(["size", "world"], sort=False)[measures].mean()
    print(table.astype(float).round(2).to_string(), f"\n{(runs.failure != '').sum()} tests failed")


if __name__ == "__main__":
    main()
