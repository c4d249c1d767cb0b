"""Tests on real Kilts files, which may not be redistributed.

PRICINGLIB_KILTS_SAMPLES names a folder with `upcsdr.csv`, `demo_stata.zip`, `wsdr_ten_rows.csv` (ten
particular Soft Drinks rows), `wsdr_extract.csv` (the extract of github.com/kmrnykgbn/Waseda-Grad-IO) and
`beer.parquet` (that of github.com/TaddyLab/BDS, as store, upc, week, price and move).
"""

import numpy as np
import pandas as pd
import pytest
from running import kilts_sample as sample
from sklearn.metrics import adjusted_rand_score

from pricinglib.scanner.category import load_category
from pricinglib.scanner.choices import Choices
from pricinglib.scanner.readers.kilts import (
    SOFT_DRINKS_UPCS,
    brand_of,
    read_kilts,
    read_products,
    read_stores,
)
from pricinglib.scanner.regime import pass_through, price_dependence, regular_moves
from pricinglib.scanner.verdicts import pool_cells
from pricinglib.scanner.windows import cut_cells, estimate_cells, usable


def test_soft_drinks_products():
    names = read_products(sample("upcsdr.csv"))
    assert len(names) == 1746
    assert names[4900001553].startswith("åFRESCA")
    assert set(SOFT_DRINKS_UPCS) <= set(names.index)
    assert sum(brand_of(upc).startswith("Item") for upc in names.index) == 62


def test_the_papers_stores_have_its_fifteen_zones():
    assert sorted(read_stores(sample("demo_stata.zip")).unique()) == [z for z in range(1, 17) if z != 9]
    juice = load_category(stores=sample("demo_stata.zip"))
    assert (len(juice.zones), juice.zones.nunique(), juice.zone_word) == (83, 15, "zone")
    assert (juice.zones.value_counts() >= 8).sum() == 4


def test_inferred_price_groups_resemble_the_price_tiers():
    groups = load_category().zones
    stores = pd.read_stata(sample("demo_stata.zip")).set_index("store").loc[groups.index]
    assert adjusted_rand_score(stores["priclow"] + 2 * stores["pricmed"], groups) > 0.5


def test_real_movement_rows():
    category = read_kilts(sample("wsdr_ten_rows.csv"), sample("upcsdr.csv"), sample("demo_stata.zip"))
    assert (len(category.rows), category.dropped["no price"]) == (6, 4)
    row = category.rows.set_index("unit").loc[4640010285]
    assert row[["region", "price", "quantity", "promo", "margin"]].tolist() == pytest.approx(
        [124, 0.89, 9, 1, -9.55]
    )
    assert category.names[4640010285].startswith("SUNKIST")
    assert not category.is_soft_drinks


def test_beer_runs_without_the_optional_columns():
    beer = load_category(sample("beer.parquet"), stores=sample("demo_stata.zip"))
    assert (len(beer.rows), len(beer.names), len(beer.notes)) == (1_600_572, 287, 4)
    beer, choices = beer.sample(20, seed=0), Choices(draws=100)
    cells = cut_cells(beer, choices)
    assert np.isnan(pass_through(beer)["pass_through"])
    assert "unflagged" not in regular_moves(beer, cells, choices).index
    assert price_dependence(beer).notna().all()
    pooled = pool_cells(usable(estimate_cells(beer, cells, choices, ["sieve"])))
    assert pooled["theta"] + 2 * pooled["se"] < 0


def test_beer_prices_do_not_reveal_the_zones():
    beer = load_category(sample("beer.parquet"))
    assert beer.zones.empty
    assert "no clear groups" in beer.notes[-1]
