import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def clean():
    """Two products in three stores over 40 weeks, with an elasticity of -2 and a promotion lift of 0.3."""
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [["Café crème", "Cola 2L"], ["007", "010", "NA"], pd.date_range("2023-10-02", periods=40, freq="7D")],
        names=["product", "store", "date"],
    )
    price = rng.uniform(2, 4, len(index)).round(2)
    promo = (rng.random(len(index)) < 0.2).astype(int)
    units = np.rint(9000 * price**-2.0 * np.exp(0.3 * promo + rng.normal(0, 0.05, len(index)))).astype(int)
    return pd.DataFrame({"price": price, "units": units, "promo": promo}, index=index).reset_index()


@pytest.fixture
def save(tmp_path):
    """Write a frame as CSV, or text or bytes as they are."""

    def write(content, name="sales.csv", **csv):
        path = tmp_path / name
        if isinstance(content, pd.DataFrame):
            content.to_csv(path, **{"index": False, **csv})
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def shop():
    """One product in four stores over 80 weeks. Prices hold for five weeks, and the elasticity is -1.5."""
    rng = np.random.default_rng(1)
    index = pd.MultiIndex.from_product(
        [["Alder", "Birch", "Cedar", "Damson"], pd.date_range("2022-01-03", periods=80, freq="7D")],
        names=["store", "date"],
    )
    price = rng.uniform(3, 5, 64).round(2).repeat(5)
    units = np.rint(2500 * price**-1.5 * rng.lognormal(0, 0.04, len(index))).astype(int)
    return pd.DataFrame({"price": price, "units": units}, index=index).reset_index()
