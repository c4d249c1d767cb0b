"""Check the parameters of several runs before the first one starts."""

import contextlib
import io
import warnings
from collections.abc import Mapping
from typing import Any

from pricingbook.settings import check_scheduler
from pricinglib.book.contents import Notebook, open_notebook
from pricinglib.book.parameters import WHERE_TO_RUN
from pricinglib.errors import InputError, NotIdentifiedError


def check_parameters(
    runs: Mapping[str, tuple[Notebook, Mapping[str, Any]]], settings: Mapping[str, Any]
) -> None:
    """Try each run's set-up cell in this process. A refusal starts with the run's key in `runs`."""
    for label, (notebook, parameters) in runs.items():
        try:
            if given := {name: value for name, value in parameters.items() if name not in WHERE_TO_RUN}:
                _set_up(notebook, given)
        except (
            Exception
        ) as error:  # any other failure is for the run to report, and may not recur in a kernel
            if isinstance(error, InputError) and not isinstance(error, NotIdentifiedError):
                raise InputError(f"{label}: {error}") from None
    check_scheduler(settings)


def _set_up(notebook: Notebook, parameters: Mapping[str, Any]) -> None:
    cells = [cell for cell in open_notebook(notebook.path).cells if cell.cell_type == "code"]
    declaring = next(cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ()))
    setup = next(cell.source for cell in cells if "book.Chapter(" in cell.source)
    namespace = {"In": [declaring], "__name__": "__main__"}
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.chdir("."),
        warnings.catch_warnings(action="ignore"),
    ):
        exec(declaring, namespace)
        exec(setup, namespace | dict(parameters))
