"""Settings for the processes that pricinglib starts: its commands, their kernels, and workers."""

import atexit
import gc
import sys

# The variables that pricinglib sets in its kernels.
BUSY_VARIABLE = "PRICINGLIB_BUSY"  # names a file that exists while the other cores are busy
FIGURES_VARIABLE = "PRICINGLIB_FIGURES"  # names the folder for figures as PDF
DRAFTS_VARIABLE = "PRICINGLIB_DRAFTS"  # says that the parent will finish drafts of them
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def spare_the_collector() -> None:
    """Imports make many lasting objects, which Python would search again and again, and once more at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def skip_editor_tools() -> None:
    """A kernel loads a debugger and a code completer, for which the book's own notebooks have no use."""
    for name in ("debugpy", "jedi"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def skip_address_parser() -> None:
    """Jupyter installs a parser of web addresses that jsonschema takes seconds to load, and we never use."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
