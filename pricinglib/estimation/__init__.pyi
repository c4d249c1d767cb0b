# What chapters import from this package. Each name loads on first use.

from .levels import LEVELS as LEVELS
from .levels import pool_by_level as pool_by_level
