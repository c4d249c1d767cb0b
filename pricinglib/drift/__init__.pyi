# What chapters import from this package. Each name loads on first use.

from .fit import calibrate as calibrate
from .model import fit_model as fit_model
from .placebo import run_placebos as run_placebos
from .placebo import with_placebo as with_placebo
from .placebo_paths import step_paths as step_paths
