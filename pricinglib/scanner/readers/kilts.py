"""One category of the Dominick's database, from the Kilts Center's movement, product and store files."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, Ints, without_group_means
from pricinglib.scanner.readers.kilts_calendar import holidays_in, week_start
from pricinglib.scanner.readers.kilts_movement import MOVEMENT, NO_ZONE, Movement, read_movement
from pricinglib.scanner.readers.kilts_tables import FileFormat, FilePath, read_batches

PRODUCTS = FileFormat("products", "upcsdr.csv", ("upc", "descrip"), ("size",), ("descrip", "size"), ("upc",))
STORES = FileFormat("stores", "demo_stata.zip", ("store", "zone"), whole=("store", "zone"))
CONTROLS = ("promo", "holidays", "log_competitor_price")
ITEM_CODES = 100_000  # a UPC's last five digits name the item, and the rest its maker

SOFT_DRINKS_ROWS = 17_730_501
SOFT_DRINKS_UPCS = (1200000492, 2950021933, 3828100329, 4640010285, 7336023905)

WITHOUT = {
    "QTY": "each price is taken to be for one item, so a bundle offer would look like a price rise",
    "SALE": "promotions are not a control, and regular prices cannot be read from promotion flags",
    "PROFIT": "wholesale costs are unknown, and pass-through is left out",
    "OK": "rows that the Kilts Center marks as suspect cannot be dropped",
}


@dataclass(frozen=True)
class KiltsCategory:
    """`rows` has the orange-juice panel's columns, bar `feature`; `unit` is the UPC.

    `names` describes each unit, `zones` gives each store's zone if there was a store file, `dropped`
    counts the rows left out by reason, and `notes` says what the files lack and what follows from that.
    """

    rows: pd.DataFrame
    names: pd.Series
    zones: pd.Series | None
    dropped: dict[str, int]
    notes: tuple[str, ...]
    is_soft_drinks: bool


def read_kilts(
    movement: FilePath, products: FilePath | None = None, stores: FilePath | None = None
) -> KiltsCategory:
    """Read a category. The small files come first, so that a mistake in them costs no wait."""
    names = None if products is None else read_products(products)
    zones = None if stores is None else read_stores(stores)
    sales = read_movement(movement, None if zones is None else list(zones.index))
    if stores is not None and sales.dropped[NO_ZONE] > len(sales.rows):
        cause = (
            f"gives no zone to the stores behind most rows of {movement}. Use the chain's whole store file."
        )
        raise STORES.fault(stores, cause)
    if sales.rows.empty:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in sales.dropped.items() if count)
        raise MOVEMENT.fault(movement, f"has no usable rows ({reasons}). Check that it is the whole file.")
    unit, upcs = pd.factorize(sales.rows["upc"])
    notes = [f"The movement file has no {name} column: {WITHOUT[name]}." for name in sales.absent]
    labels = pd.Series(upcs.astype(str), index=upcs)
    if products is not None and names is not None:
        notes += _compare_products(upcs, names.index, movement, products)
        labels = (names.reindex(upcs) + " (" + labels + ")").fillna(labels)
    if zones is not None:
        zones = zones[zones.index.isin(sales.rows["store"].unique())]
    rows = _tidy(sales.rows, unit, upcs)
    return KiltsCategory(rows, labels, zones, sales.dropped, tuple(notes), _is_soft_drinks(sales, upcs))


def read_products(path: FilePath) -> pd.Series:
    """Each UPC's description and size."""
    table = pd.concat(read_batches(path, PRODUCTS))
    table = table[table["upc"].notna()].drop_duplicates("upc")
    table = table[table["descrip"] != ""] if (table["descrip"] != "").any() else table
    names = table["descrip"] + " " + table.get("size", "")
    return pd.Series(names.str.strip().to_numpy(), index=table["upc"].to_numpy(np.int64), name="name")


def read_stores(path: FilePath) -> pd.Series:
    """The price zone of each store that has one."""
    table = pd.concat(read_batches(path, STORES)).dropna().astype("int64").drop_duplicates()
    if table.empty:
        raise STORES.fault(path, "gives no store a zone. Leave it out, and price groups are inferred.")
    if len(twice := table["store"][table["store"].duplicated()]):
        raise STORES.fault(path, f"puts store {twice.iloc[0]} in two zones. Keep one row a store.")
    return table.set_index("store")["zone"].rename_axis("region").sort_index()


def brand_of(upc: int) -> str:
    """The maker's prefix. A short code has none, and several makers use those, so it stands alone."""
    return f"Maker {upc // ITEM_CODES}" if upc >= ITEM_CODES else f"Item {upc}"


def _compare_products(sold: pd.Index, listed: pd.Index, movement: FilePath, products: FilePath) -> list[str]:
    unlisted = len(sold.difference(listed))
    if unlisted > len(sold) / 2:
        raise PRODUCTS.fault(
            products,
            f"lacks {unlisted:,} of the {len(sold):,} UPCs in {movement}. It is cut short or belongs to "
            "another category: wsdr goes with upcsdr, wber with upcber, and so on.",
        )
    notes = [f"{products} does not describe {unlisted:,} of the UPCs sold."] if unlisted else []
    if (beyond := int((listed > sold.max()).sum())) > max(5, 0.05 * len(listed)):
        notes.append(
            f"{movement} stops at UPC {sold.max()}, and {products} lists {beyond:,} more. Unless it is meant "
            "to be an extract, the movement file is cut short: download it again."
        )
    return notes


def _tidy(sales: pd.DataFrame, unit: Ints, upcs: pd.Index) -> pd.DataFrame:
    brand, brands = pd.factorize(upcs.map(brand_of))
    week = sales["week"].to_numpy()
    calendar = np.arange(week.max() + 1)
    columns = {
        "unit": pd.Categorical.from_codes(unit, upcs),
        "brand": pd.Categorical.from_codes(brand[unit], brands),
        "region": sales["store"],
        "week": week_start(calendar).to_numpy()[week],
        **{name: sales[name] for name in ("price", "quantity", "promo", "margin") if name in sales},
        "holidays": holidays_in(calendar).astype("int8")[week],
        "log_competitor_price": _other_prices(sales, unit).astype("float32"),
    }
    return pd.DataFrame(columns, copy=False)


def _other_prices(sales: pd.DataFrame, unit: Ints) -> Floats:
    """The mean log price of the other products in the store and week, to a tenth of a percent.

    Each price is measured from its product's own mean, so that a change of assortment does not move it.
    """
    relative = without_group_means(np.log(sales["price"].to_numpy()), unit)
    shelf = sales["store"].to_numpy(np.int32) * (int(sales["week"].max()) + 1) + sales["week"].to_numpy()
    others = np.bincount(shelf, relative)[shelf]
    others -= relative
    others /= np.maximum(np.bincount(shelf) - 1, 1)[shelf]
    return others.round(3, out=others)


def _is_soft_drinks(sales: Movement, upcs: pd.Index) -> bool:
    """Judged by content, since neither a file's name nor an extract makes it the paper's data."""
    return abs(sales.rows_read / SOFT_DRINKS_ROWS - 1) < 0.01 and bool(upcs.isin(SOFT_DRINKS_UPCS).sum() >= 3)
