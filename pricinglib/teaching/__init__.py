"""The classroom exercise: a price history for each student, and the slips that they hand in."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
