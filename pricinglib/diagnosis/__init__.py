"""Whether an interval covers on a reader's own panel: the paper's Table 1, from that panel's replays."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
