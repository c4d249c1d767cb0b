"""A progress bar that leaves no trace in a notebook."""

import os
import sys
from typing import Any

from tqdm import tqdm

from pricinglib.process import FIGURES_VARIABLE


def progress_bar(label: str, total: int | None) -> tqdm:
    """On stderr, which our commands pass on. In anyone else's kernel that would stay as a red box."""
    in_notebook = "ipykernel" in sys.modules and FIGURES_VARIABLE not in os.environ
    line: Any = _Line() if in_notebook else None
    return tqdm(desc=label, total=total, file=line, leave=False, delay=1, mininterval=1, smoothing=0.05)


class _Line:
    """One output of a cell, which each write replaces."""

    output: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        if self.output:
            self.output.update({"text/plain": text.strip()}, raw=True)
        elif text.strip():
            self.output = display({"text/plain": text.strip()}, raw=True, display_id=True)

    def flush(self) -> None:
        pass
