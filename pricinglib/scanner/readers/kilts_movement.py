"""A Kilts movement file, cleaned as it is read, with a ledger of the rows dropped."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from tqdm import tqdm

from pricinglib.scanner.readers.kilts_tables import MISSING, FileFormat, FilePath, read_batches

MOVEMENT = FileFormat(
    role="movement",
    example="wsdr.zip",
    required=("store", "upc", "week", "move", "price"),
    optional=("qty", "sale", "profit", "ok"),
    text=("sale",),
    whole=("store", "upc", "week"),
)
LARGEST = {"store": 2**15 - 1, "week": 2**11 - 1, "upc": 2**37 - 1}  # together they fit one 63-bit key
NO_ZONE = "store has no zone"


@dataclass(frozen=True)
class Movement:
    """The usable rows, sorted by UPC, week and store; `price` is for one item.

    `promo` and `margin` are there if the file has SALE and PROFIT. `dropped` counts each other row under
    the first reason that applies. `absent` names the optional columns that the file lacks.
    """

    rows: pd.DataFrame
    dropped: dict[str, int]
    absent: tuple[str, ...]

    @property
    def rows_read(self) -> int:
        return len(self.rows) + sum(self.dropped.values())


def read_movement(path: FilePath, zoned_stores: Collection[int] | None = None) -> Movement:
    """Read and clean the file. Given `zoned_stores`, the rows of other stores are dropped."""
    dropped: Counter[str] = Counter()
    kept, columns = [], set()
    with tqdm(desc="Reading", unit=" rows", unit_scale=True, delay=3, leave=False) as progress:
        for batch in read_batches(path, MOVEMENT):
            usable = np.ones(len(batch), dtype=bool)
            for reason, faulty in _faults(batch, zoned_stores).items():
                dropped[reason] += int(np.count_nonzero(usable & faulty))
                usable &= ~faulty.to_numpy()
            kept.append(_compact(batch[usable], path))
            columns.update(batch.columns)
            progress.update(len(batch))
    rows = pd.concat(kept, ignore_index=True)
    del kept
    rows, repeats = _sorted_without_repeats(rows, path)
    if "margin" in rows and rows["margin"].isna().all():
        rows, columns = rows.drop(columns="margin"), columns - {"profit"}
    absent = tuple(name.upper() for name in MOVEMENT.optional if name not in columns)
    return Movement(rows, dict(dropped) | repeats, absent)


def _faults(batch: pd.DataFrame, zoned_stores: Collection[int] | None) -> dict[str, pd.Series]:
    faults = {"no store, UPC or week": batch[["store", "upc", "week"]].isna().any(axis=1)}
    if "ok" in batch:
        faults["marked as suspect (OK is not 1)"] = batch["ok"] != 1
    faults["no price"] = ~(batch["price"] > 0)
    faults["a price but no sales"] = ~(batch["move"] > 0)
    if "qty" in batch:
        faults["no bundle size"] = ~(batch["qty"] > 0)
    if zoned_stores is not None:
        faults[NO_ZONE] = ~batch["store"].isin(zoned_stores)
    return faults


def _compact(batch: pd.DataFrame, path: FilePath) -> pd.DataFrame:
    for name, largest in LARGEST.items():
        least = 1 if name == "week" else 0
        if len(outside := batch[name][~batch[name].between(least, largest)]):
            raise MOVEMENT.fault(
                path,
                f"has {outside.iloc[0]:.0f} for {name.upper()}, outside {least} to {largest:,}. "
                "Keep the Kilts Center's own numbering, or use `pricinglib audit` for other sales files.",
            )
    rows = batch[["upc", "week", "store"]].astype({"upc": "int64", "week": "int16", "store": "int16"})
    rows["price"] = batch["price"] / batch.get("qty", 1)
    rows["quantity"] = batch["move"].astype("float32")
    if "sale" in batch:
        rows["promo"] = (~batch["sale"].isin([*MISSING, "0"])).astype("int8")
    if "profit" in batch:
        rows["margin"] = batch["profit"].astype("float32")
    return rows


def _sorted_without_repeats(rows: pd.DataFrame, path: FilePath) -> tuple[pd.DataFrame, dict[str, int]]:
    """Keep one of identical rows. Rows that disagree about a store, UPC and week are all dropped."""
    key = rows["upc"].to_numpy() << 26 | rows["week"].to_numpy(np.int64) << 15 | rows["store"].to_numpy()
    order = np.argsort(key, kind="stable")
    same = np.flatnonzero(np.diff(key[order]) == 0)
    repeated = np.union1d(same, same + 1)
    suspects = rows.take(order[repeated])
    copy = suspects.duplicated().to_numpy()
    clashes = suspects[~copy].duplicated(["upc", "week", "store"], keep=False).to_numpy()
    if clashes.sum() > 0.05 * len(rows):
        upc, week, store = suspects[~copy][clashes][["upc", "week", "store"]].iloc[0]
        raise MOVEMENT.fault(
            path,
            f"has {clashes.sum():,} rows that disagree about a store, UPC and week, first for store {store}, "
            f"UPC {upc}, week {week}. A spreadsheet may have rounded the UPCs; use the original file.",
        )
    order = np.delete(order, np.concatenate([repeated[copy], repeated[~copy][clashes]]))
    ordered = pd.DataFrame({name: rows.pop(name).to_numpy()[order] for name in list(rows)}, copy=False)
    return ordered, {"copy of another row": int(copy.sum()), "contradicts another row": int(clashes.sum())}
