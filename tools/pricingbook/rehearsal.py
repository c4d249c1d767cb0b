"""Check the parameters of several runs before the first one starts."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from pricingbook.execute import execute, side_by_side
from pricingbook.settings import check_scheduler
from pricinglib.book.contents import Notebook, open_notebook
from pricinglib.book.market_and_methods import settle
from pricinglib.book.parameters import SHARED, written
from pricinglib.errors import InputError


def check_parameters(
    runs: Mapping[str, tuple[Notebook, Mapping[str, Any]]], settings: Mapping[str, Any]
) -> None:
    """Make the checks that each run's `book.Chapter` will make, so that none refuses after others have run.

    The shared parameters are checked here. A chapter's own limits are in its code, so a run that sets one of
    its other parameters is executed as far as that cell. A refusal starts with the run's key in `runs`.
    """
    trials: dict[str, Callable[..., Any]] = {}
    for label, (notebook, parameters) in runs.items():
        sources = [
            cell.source if cell.cell_type == "code" else "" for cell in open_notebook(notebook.path).cells
        ]
        setup = next((place for place, source in enumerate(sources) if "book.Chapter(" in source), None)
        if setup is None:
            continue
        literal = {name: line for name, line in notebook.declared.items() if line.default is not None}
        with _labelled(label):
            settle({name: line.default for name, line in literal.items()} | dict(parameters), literal, {})
        own = {
            name: value
            for name, value in parameters.items()
            if name not in SHARED and value not in (notebook.declared[name].default, notebook.quick.get(name))
        }
        if own:
            trial = _labelled(label)(partial(execute, notebook, parameters, cells=setup + 1))
            trials.setdefault(f"checking {notebook.name} with {written(own)}", trial)
    check_scheduler(settings)
    side_by_side(trials, settings, quiet=True)


@contextlib.contextmanager
def _labelled(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {str(error).removeprefix(label + ': ')}") from None
