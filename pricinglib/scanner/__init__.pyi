# What chapters import from this package. Each name loads on first use.

from . import aggregation as aggregation
from . import frontier as frontier
from . import regime as regime
from . import verdicts as verdicts
from .category import load_category as load_category
from .choices import Choices as Choices
from .prices import REGULAR_PRICES as REGULAR_PRICES
from .prices import Shelf as Shelf
from .readers.cheese_and_tuna import load_cheese as load_cheese
from .readers.cheese_and_tuna import load_tuna as load_tuna
from .readers.kilts_calendar import week_number as week_number
from .readers.kilts_calendar import week_start as week_start
from .readers.orange_juice import CONTROLS as CONTROLS
from .readers.orange_juice import load_orange_juice as load_orange_juice
from .sensitivity import vary_choices as vary_choices
from .synthetic import write_kilts_files as write_kilts_files
from .windows import ADMITTED as ADMITTED
from .windows import EXTRAPOLATES as EXTRAPOLATES
from .windows import by_learner as by_learner
from .windows import cut_cells as cut_cells
from .windows import estimate_cells as estimate_cells
from .windows import usable as usable
