"""What comes back from a task, computed or read from the cache."""

import warnings

import numpy as np
import pytest

import pricinglib as pl
from pricinglib.inference.interval import Interval
from pricinglib.montecarlo.outcome import Outcome, loads
from pricinglib.montecarlo.tasks import run_tasks
from pricinglib.simulation.simulate import Part


def test_records_come_back_as_they_were():
    def record():
        return Outcome({("a", 1): [Interval(np.float64(1), 2, None), Part.PRICE, (np.arange(3),)]})

    fresh, cached = (run_tasks(record, [{}], jobs=1)[0] for _ in range(2))
    assert fresh.seconds == cached.seconds
    for found in (fresh, cached):
        interval, part, (array,) = found.value.value["a", 1]
        assert interval == Interval(1, 2, None) and part is Part.PRICE and array.sum() == 3


def test_a_cache_file_cannot_name_other_code():
    for name in ("os:getcwd", "pricinglib.montecarlo.cache:Path"):
        with pytest.raises(ValueError, match="not one of the library's records"):
            loads(f'{{"$pricinglib": ["{name}"]}}')


def test_a_refusal_is_told_from_a_crash():
    def trouble(kind):
        warnings.warn("theirs", UserWarning, stacklevel=1)
        for _ in range(2):
            warnings.warn("ours", pl.PricingWarning, stacklevel=1)
        raise {"refusal": pl.NotIdentifiedError, "crash": MemoryError}[kind]("why: not")

    refusal, crash = run_tasks(trouble, [{"kind": "refusal"}, {"kind": "crash"}], jobs=1)
    assert (refusal.refusal, refusal.repeatable, crash.refusal, crash.repeatable) == (
        "why: not",
        True,
        "",
        False,
    )
    assert crash.failure == "MemoryError: why: not" and "in trouble" in crash.traceback
    assert (crash.warnings, crash.caveats) == (("theirs", "ours"), ("ours",))
