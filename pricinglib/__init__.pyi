# What a type checker sees in place of __init__.py, whose names load on first use.

from pricinglib.analyst.audit import audit as audit
from pricinglib.analyst.planning import plan as plan
from pricinglib.analyst.readout import readout as readout
from pricinglib.book.collect import read_results as read_results
from pricinglib.errors import InputError as InputError
from pricinglib.errors import NotIdentifiedError as NotIdentifiedError
from pricinglib.errors import PricingWarning as PricingWarning
from pricinglib.estimation.boosted_trees import BoostedTrees as BoostedTrees
from pricinglib.estimation.estimate import estimate as estimate
from pricinglib.estimation.fit import from_residuals as from_residuals
from pricinglib.estimation.fit import pool as pool
from pricinglib.inference.pooling import paule_mandel as paule_mandel
from pricinglib.montecarlo.replicate import replicate as replicate
from pricinglib.montecarlo.summaries import summarise as summarise
from pricinglib.simulation.simulate import simulate as simulate

__version__: str
