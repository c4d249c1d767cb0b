# What chapters import from this package. Each name loads on first use.

from .bootstrap import block_length as block_length
from .intervals import PAPERS_INTERVALS as PAPERS_INTERVALS
from .sandwich import default_lag as default_lag
