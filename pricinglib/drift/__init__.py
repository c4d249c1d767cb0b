"""The drift estimator: generalised least squares under demand that wanders.

`basis` lays a panel out so that the error covariance is nearly diagonal, `covariance` inverts it, `reml`
estimates its variances, `model` fits demand, `placebo` tests it, and `fit` gives the elasticity. `lasting`
gives the response over several periods, and `instrument` the effect of an assigned price.
"""
