"""What a file's unused columns would do to an estimate, whatever their names."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricingaudit.audit import probes
from pricingaudit.product import Product
from pricingaudit.sales.checks.restated import restates_sales
from pricinglib.arrays import Floats, region_table
from pricinglib.drift.fit import DriftFit
from pricinglib.drift.parts import PriceParts
from pricinglib.errors import NotIdentifiedError

WORTH_A_FIT = 2  # standard errors of a column's own slope. One that clearly moves the estimate has more
SAME = 0.95  # the share of a column's changes that the price's must explain, for it to restate the price


def with_unused_columns(
    fit: DriftFit, product: Product, parts: PriceParts, widening: float
) -> dict[str, float]:
    """The elasticity with each column among the controls, for those that clearly change it.

    This is Hausman's (1978) test: the change's variance is the difference of the two estimates'.
    """
    found, panel, basis = {}, fit.model.panel, fit.model.basis
    for name, columns in product.unused.items():
        tables = np.zeros((columns.shape[1], *fit.model.shape))
        tables[:, basis.region, basis.column] = columns.T
        slopes, ses = fit.model.effects(tables)
        if not np.any(np.abs(slopes) > WORTH_A_FIT * ses) or _restates_price(columns, parts):
            continue
        if restates_sales(pd.Series(columns[:, 0]), product.rows):  # it may do so for this product alone
            continue
        names = (*panel.control_names, *[name] * len(tables))
        try:
            other = fit.refit(
                replace(panel, controls=np.column_stack([panel.controls, columns]), control_names=names)
            )
        except NotIdentifiedError:
            continue
        se = np.sqrt(max(other.gls_se**2 - fit.gls_se**2, 0))
        if probes.if_clear(replace(other, elasticity=other.elasticity - fit.elasticity, se=se), widening):
            found[name] = other.elasticity
    return found


def _restates_price(columns: Floats, parts: PriceParts) -> bool:
    """As a price in cents, a list price or a depth of discount does. A flag may always come with a cut."""
    if len(pd.unique(columns.ravel())) <= 2:
        return False
    value = columns[:, 0]
    prices = np.diff([parts.regular, parts.discount, np.exp(parts.discount), parts.scatter])
    for form in (value, np.log(value)) if value.min() > 0 else (value,):
        changes = np.diff(region_table(*parts.cells, form))
        x, y = prices[:, np.isfinite(changes)].T, changes[np.isfinite(changes)]
        if np.square(x @ np.linalg.lstsq(x, y)[0]).sum() > SAME * (y @ y):
            return True
    return False
