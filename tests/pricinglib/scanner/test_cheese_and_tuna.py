"""The shipped panels against the sizes and the rows of bayesm's own tables."""

import numpy as np
import pandas as pd
import pytest

from pricinglib.scanner import load_cheese, load_tuna


def test_cheese():
    cheese = load_cheese().set_index(["region", "week"]).sort_index()
    assert (len(cheese), len(cheese.index.unique("region")), cheese.index.is_unique) == (5555, 88, True)
    assert list(cheese.loc["LOS ANGELES - LUCKY", 1]) == pytest.approx([2.57846, 21374, 0.162])
    assert list(cheese.loc["DALLAS/FT. WORTH - WINN DIXIE"].index) == list(range(13, 65))


def test_tuna():
    tuna = load_tuna()
    assert (len(tuna), tuna.unit.nunique(), tuna.week.nunique()) == (7 * 338, 7, 338)
    first = tuna.iloc[0]
    assert (first.unit, first.week, first.quantity) == ("Star Kist 6 oz", pd.Timestamp("1989-09-14"), 20347)
    others = np.mean([-0.122674, 0.575558, -0.115039, 0.456824, 1.224297, -0.206610])
    assert [np.log(first.price), first.log_competitor_price] == pytest.approx([-0.090139, others], abs=1e-6)
