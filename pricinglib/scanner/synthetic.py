"""Files in the Kilts Center's format, made from known elasticities, to check and time the whole pipeline."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from scipy.signal import lfilter

from pricinglib.arrays import Floats, Ints
from pricinglib.errors import check_number, check_whole
from pricinglib.periods import WEEKS_A_YEAR
from pricinglib.scanner.readers.kilts import ITEM_CODES
from pricinglib.scanner.readers.kilts_calendar import holidays_in
from pricinglib.scanner.readers.kilts_tables import FilePath

HEADER = b"STORE,UPC,WEEK,MOVE,QTY,PRICE,SALE,PROFIT,OK,PRICE_HEX,PROFIT_HEX\n"
PASS_THROUGH = 0.6


@dataclass(frozen=True)
class SyntheticFiles:
    """The three files, each UPC's true elasticity, and the movement file's length."""

    movement: Path
    products: Path
    stores: Path
    truth: pd.Series
    rows: int


def write_kilts_files(
    folder: FilePath,
    *,
    seed: int,
    upcs: int = 24,
    stores: int = 40,
    zones: int = 4,
    weeks: int = 250,
    elasticity: float = -2.0,
    spread: float = 0.3,
    unpriced: float = 0.1,
    listed: float = 1.0,
) -> SyntheticFiles:
    """Write a category whose elasticities are normal, with mean `elasticity` and deviation `spread`.

    About a share `listed` of all UPC-store-weeks have a row, and a share `unpriced` of the rows have
    neither price nor sales. Those are chosen at random, whereas real ones are weeks of low demand.
    """
    check_whole("upcs", upcs, 1, ITEM_CODES - 1)
    check_whole("zones", zones, 1, check_whole("stores", stores, 1))
    check_whole("weeks", weeks, 1)
    check_number("unpriced", unpriced, 0, 1)
    check_number("listed", listed, 0, 1)
    rng = np.random.default_rng(check_whole("seed", seed))
    makers = 90_000 + rng.integers(max(2, round(upcs**0.5)), size=upcs)
    codes = np.sort(makers * ITEM_CODES + np.arange(upcs))
    truth = pd.Series(rng.normal(elasticity, spread, upcs), index=codes, name="true_elasticity")
    zone = np.arange(stores) % zones
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    paths = folder / "wsyn.zip", folder / "upcsyn.csv", folder / "demo_syn.zip"
    rows, options = 0, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with (
        zipfile.ZipFile(paths[0], "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("wsyn.csv", "w", force_zip64=True) as stream,
    ):
        stream.write(HEADER)
        for upc, slope in truth.items():
            carriers, lifetime = _listing(rng, stores, weeks, listed)
            sales = _sales(rng, slope, zone[carriers], lifetime)
            table = _movement_rows(rng, upc, carriers + 1, lifetime, sales, unpriced)
            pyarrow.csv.write_csv(table, stream, options)
            rows += len(table)
    described = {"COM_CODE": 1, "UPC": codes, "DESCRIP": "SYNTHETIC", "SIZE": "2 LT", "CASE": 8, "NITEM": 1}
    pd.DataFrame(described).to_csv(paths[1], index=False, lineterminator="\r\n")
    zoned = pd.DataFrame({"store": np.arange(stores) + 1.0, "zone": zone + 1.0})
    zoned.to_stata(paths[2], write_index=False, compression={"method": "zip", "archive_name": "demo.dta"})
    return SyntheticFiles(*paths, truth, rows)


def _listing(rng: np.random.Generator, stores: int, weeks: int, listed: float) -> tuple[Ints, Ints]:
    """The stores that carry a product and the run of weeks in which they do."""
    carriers = max(1, round(stores * listed**0.5))
    share = min(1, listed * stores / carriers)
    length = max(1, round(weeks * (share + min(share, 1 - share) * rng.uniform(-0.8, 0.8))))
    first = rng.integers(weeks - length + 1) + 1
    return np.sort(rng.choice(stores, carriers, replace=False)), first + np.arange(length)


def _sales(rng: np.random.Generator, elasticity: float, zone: Ints, week: Ints) -> dict[str, Floats]:
    """Matrices of stores by weeks. The chain sets costs and deals; each zone adds a markup of its own.

    Deals cut the price and lift demand directly, and come more often in the high season, so an
    estimate without controls is biased.
    """
    season = np.sin(2 * np.pi * (week / WEEKS_A_YEAR + rng.random()))
    promo = rng.random(len(week)) < 0.2 + 0.1 * season
    log_cost = _steps(rng, 1, len(week), 0.08)[0] - promo * rng.uniform(0.1, 0.5, len(week))
    markup = 0.4 + _steps(rng, int(zone.max()) + 1, len(week), 0.03)[zone]
    level = rng.uniform(0.8, 5)
    price = np.round(level * np.exp(markup + PASS_THROUGH * log_cost), 2)
    taste = lfilter([1], [1, -0.5], rng.normal(0, 0.05, len(week)))
    demand = 4.5 + 0.3 * promo + 0.15 * season + 0.1 * holidays_in(week) + taste
    noise = rng.normal(0, 0.4, (len(zone), 1)) + rng.normal(0, 0.25, price.shape)
    return {
        "price": price,
        "move": np.maximum(1, np.rint(np.exp(demand + elasticity * np.log(price / level) + noise))),
        "profit": np.round(100 * (1 - level * np.exp(log_cost) / price), 2),
        "promo": np.broadcast_to(promo, price.shape),
    }


def _steps(rng: np.random.Generator, series: int, weeks: int, size: float) -> Floats:
    """Paths that jump to a fresh level about once in twelve weeks."""
    spell = np.cumsum(rng.random((series, weeks)) < 1 / 12, axis=1).astype(np.int64)
    return np.take_along_axis(rng.normal(0, size, (series, weeks + 1)), spell, axis=1)


def _movement_rows(
    rng: np.random.Generator, upc: int, store: Ints, week: Ints, sales: dict[str, Floats], unpriced: float
) -> pa.Table:
    """The rows as the real file has them, with bundle prices, empty weeks and garbled suspect rows."""
    count = sales["price"].size
    sold, ok = rng.random(count) >= unpriced, rng.random(count) >= 0.015
    promo = (sales["promo"].ravel() > 0) & sold
    bundle = np.where(promo & (upc % 3 == 0), 2, 1)
    price = sales["price"].ravel() * bundle * sold
    profit = np.where(sold, sales["profit"].ravel(), 0)
    return pa.table(
        {
            "STORE": np.repeat(store, len(week)),
            "UPC": np.full(count, upc),
            "WEEK": np.tile(week, len(store)),
            "MOVE": (np.where(ok, sales["move"].ravel(), 1) * sold).astype(np.int64),
            "QTY": bundle,
            "PRICE": price,
            "SALE": pa.array(["", "B"]).take(promo.astype(np.int8)),
            "PROFIT": profit,
            "OK": ok.astype(np.int8),
            "PRICE_HEX": _hexadecimal(price),
            "PROFIT_HEX": _hexadecimal(profit),
        }
    )


def _hexadecimal(values: Floats) -> pa.Array:
    digits = values.astype(">f8").tobytes().hex().upper().encode()
    return pa.array(np.frombuffer(digits, dtype="S16")).cast(pa.string())
