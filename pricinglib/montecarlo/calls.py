"""Call a function once, and keep what it returned, raised and warned of."""

import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from pricinglib.errors import InputError, NotIdentifiedError, PricingWarning
from pricinglib.montecarlo.outcome import Outcome, dumps, loads

Task = Mapping[str, Any]


def call(function: Callable[..., Any], task: Task) -> Outcome:
    started = time.thread_time()
    with _LISTENER.listening() as given:
        try:
            outcome = Outcome(loads(dumps(function(**task))))
        except (Exception, SystemExit) as error:
            outcome = Outcome(
                None,
                failure=f"{type(error).__name__}: {error}",
                refusal=str(error) if isinstance(error, InputError) else "",
                traceback=traceback.format_exc(),
                repeatable=isinstance(error, NotIdentifiedError),
            )
    caveats = tuple(filter(given.get, given))
    return replace(outcome, seconds=time.thread_time() - started, warnings=tuple(given), caveats=caveats)


def in_task() -> bool:
    return threading.get_ident() in _LISTENER.heard


class _Listener:
    """Gives each warning to the call in whose thread it arose. Python's own recorder is for one thread."""

    def __init__(self) -> None:
        self.lock, self.restore = threading.RLock(), ExitStack()
        self.heard: dict[int, list[dict[str, bool]]] = {}  # by thread, and by call within call
        self.elsewhere = warnings.showwarning

    @contextmanager
    def listening(self) -> Iterator[dict[str, bool]]:
        """Each message, and whether it was a PricingWarning."""
        thread = threading.get_ident()
        with self.lock:
            if not self.heard:
                self.elsewhere = warnings.showwarning
                self.restore.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", append=True)
                warnings.simplefilter("always", UserWarning)
            warnings.showwarning = self._hear
            self.heard.setdefault(thread, []).append({})
        try:
            yield self.heard[thread][-1]
        finally:
            with self.lock:
                self.heard[thread].pop()
                if not self.heard[thread]:
                    del self.heard[thread]
                if not self.heard:
                    self.restore.close()

    def _hear(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        with self.lock:
            # A thread that a lone task started speaks for that task.
            lone = next(iter(self.heard.values())) if len(self.heard) == 1 else None
            calls = self.heard.get(threading.get_ident(), lone)
            if calls:
                calls[-1][str(message)] = issubclass(category, PricingWarning)
        if not calls:
            self.elsewhere(message, category, *place, **more)


_LISTENER = _Listener()
