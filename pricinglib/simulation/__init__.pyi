# What chapters import from this package. Each name loads on first use.

from .scenario import Scenario as Scenario
from .settings import PORTFOLIO as PORTFOLIO
from .settings import REGIMES as REGIMES
from .shoppers import HARD_WORLDS as HARD_WORLDS
from .shoppers import SHOPPERS as SHOPPERS
from .shoppers import simulate_chain as simulate_chain
from .worlds import WORLDS as WORLDS
from .worlds import simulate_world as simulate_world
