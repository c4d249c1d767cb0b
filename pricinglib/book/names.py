"""The one name of each method, for prose, tables and figures."""

LEARNER_NAMES = {
    "gbr": "boosted trees",
    "sieve": "the sieve",
    "ridge": "ridge regression",
    "lasso": "the lasso",
    "rbf": "kernel regression",
    "histgb": "histogram boosting",
    "dml2": "trees on random folds",
    "fixed_effects": "fixed effects",
    "two_way": "two-way fixed effects",
    "differences": "four-week differences",
    "drift": "the drift model",
}
_INTERVALS = {
    "iid": "no clustering",
    "cluster_week": "clustering by week",
    "wild_cluster": "the wild bootstrap",
    "newey_west": "Newey-West",
    "block_250": "the block bootstrap",
    "block_600": "the block bootstrap (600 draws)",
    "block_cells": "the block bootstrap (rows redrawn)",
    "cluster_region": "clustering by region",
    "multiway": "clustering by week and region",
}
METHOD_NAMES = LEARNER_NAMES | _INTERVALS


def named(method: str) -> str:
    """A learner or an interval as it stands in a sentence, after "with". A user's own keeps its name."""
    return METHOD_NAMES.get(method, f"`{method}`")


def label(key: str) -> str:
    """The same name as a heading or in a legend: "gbr/iid" is "Boosted trees, no clustering"."""
    parts = key.split("/")
    text = ", ".join(METHOD_NAMES.get(part, part).removeprefix("the ") for part in parts)
    return text[0].upper() + text[1:] if parts[0] in METHOD_NAMES else text


INTERVAL_NAMES = {name: label(name) for name in _INTERVALS}
