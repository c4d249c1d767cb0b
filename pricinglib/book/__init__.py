"""What a running chapter uses to check its parameters and to show tables, figures and computed prose."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
