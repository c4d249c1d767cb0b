"""The analysis of a whole category of scanner data: its pricing regime, estimates, pooling and verdicts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
