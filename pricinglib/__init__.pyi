# The public names. Type checkers read this file, and so does __init__.py.

from .diagnosis.diagnose import diagnose as diagnose
from .drift.replay import replay as replay
from .errors import InputError as InputError
from .errors import NotIdentifiedError as NotIdentifiedError
from .errors import PricingWarning as PricingWarning
from .estimation.estimate import estimate as estimate
from .estimation.fit import from_residuals as from_residuals
from .estimation.fit import pool as pool
from .estimation.trees.regressor import BoostedTrees as BoostedTrees
from .inference.pooling import paule_mandel as paule_mandel
from .montecarlo.replicate import replicate as replicate
from .montecarlo.summaries import summarise as summarise
from .simulation.simulate import simulate as simulate
from .tools import audit as audit
from .tools import plan as plan
from .tools import read_panel as read_panel
from .tools import read_results as read_results
from .tools import readout as readout

__version__: str
