# What chapters import from this package. Each name loads on first use.

from .price_groups import infer_price_groups as infer_price_groups
from .variation import count_moves as count_moves
from .variation import low_frequency_share as low_frequency_share
from .variation import passes_filter as passes_filter
from .variation import series_of as series_of
from .variation import slow_waves as slow_waves
