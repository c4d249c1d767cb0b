"""The drift estimator: generalised least squares under demand that wanders.

`basis` lays a panel out so that the error covariance is nearly diagonal, `covariance` inverts it, `reml`
estimates its variances, `model` fits demand, `placebo` tests it, and `fit` gives the elasticity. `lasting`
gives the response over several periods, and `instrument` the response to an instrument.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
