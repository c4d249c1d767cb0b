"""What the tests of the sales reader ask of a reading."""

import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from pricingaudit.sales.read import read_sales
from pricinglib import InputError, PricingWarning


def trusted(source, **options):
    """The reading, which must raise no warning and refuse no product."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sales = read_sales(source, **options)
    assert [entry for entry in sales.ledger.entries if entry.kind in ("doubt", "refusal")] == []
    return sales


def doubted(source, code, match, **options):
    with pytest.warns(PricingWarning, match=match):
        sales = read_sales(source, **options)
    assert [doubt.code for doubt in sales.doubts()] == [code]
    return sales


def answered(path, match):
    """The reading that comes of pasting the command at the end of a refusal."""
    with pytest.raises(InputError, match=match) as refusal:
        read_sales(path)
    assert "\n" not in str(refusal.value)
    program, _, file, *flags = shlex.split(str(refusal.value).partition("run: ")[2])
    assert (program, file) == ("pricinglib", str(path))
    return trusted(path, **{k[2:].replace("-", "_"): v for k, v in zip(flags[::2], flags[1::2], strict=True)})


def chosen(path, match, **choice):
    """The reading that comes of a choice which a refusal left to the user."""
    with pytest.raises(InputError, match=match) as refusal:
        read_sales(path)
    assert "\n" not in str(refusal.value) and "run: " not in str(refusal.value)
    return trusted(path, **choice)


def assert_shop(sales, shop, rtol=1e-9):
    np.testing.assert_allclose(sales.frame[["price", "quantity"]], shop[["price", "units"]], rtol=rtol)
    assert list(sales.frame["period"] - sales.frame["period"].min()) == list(pd.factorize(shop["date"])[0])


def as_days(weeks):
    """Each week's sales spread evenly over its days."""
    days = [weeks.assign(date=weeks["date"] + pd.Timedelta(days=day)) for day in range(7)]
    return pd.concat(days, ignore_index=True).assign(units=lambda rows: rows["units"] / 7)
