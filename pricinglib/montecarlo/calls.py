"""Call a function once, and keep what it returned, raised and warned of."""

import time
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from pricinglib.errors import InputError, NotIdentifiedError, PricingWarning
from pricinglib.montecarlo.outcome import Outcome, dumps, loads

Task = Mapping[str, Any]
in_task = ContextVar("in_task", default=False)


def call(function: Callable[..., Any], task: Task) -> Outcome:
    started, before = time.thread_time(), in_task.set(True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", append=True)
        warnings.simplefilter("always", UserWarning)
        try:
            outcome = Outcome(loads(dumps(function(**task))))  # as it would come from the cache
        except (Exception, SystemExit) as error:
            outcome = Outcome(
                None,
                failure=f"{type(error).__name__}: {error}",
                refusal=str(error) if isinstance(error, InputError) else "",
                traceback=traceback.format_exc(),
                repeatable=isinstance(error, NotIdentifiedError),
            )
        finally:
            in_task.reset(before)
    is_ours = {str(one.message): issubclass(one.category, PricingWarning) for one in caught}
    caveats = tuple(filter(is_ours.get, is_ours))
    return replace(outcome, seconds=time.thread_time() - started, warnings=tuple(is_ours), caveats=caveats)
