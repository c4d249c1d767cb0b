"""A category ready for analysis, whether the shipped orange juice or a user's Kilts files."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pricinglib.arrays import Ints
from pricinglib.diagnostics.price_groups import PriceGroups, infer_price_groups
from pricinglib.errors import InputError
from pricinglib.panel import MIN_PERIODS
from pricinglib.scanner.readers import kilts, orange_juice
from pricinglib.scanner.readers.kilts_calendar import week_number
from pricinglib.scanner.readers.kilts_movement import MOVEMENT, NO_ZONE
from pricinglib.scanner.readers.kilts_tables import FilePath

GROUPING_UNITS = 100  # price groups are inferred from the products with the most rows


@dataclass(frozen=True)
class Category:
    """`rows` are sorted by unit and week, and `first_week` opens the first window.

    `zones` maps stores to the chain's zones or, without a store file, to the inferred `groups`. It is
    empty if those do not separate clearly. `dropped` counts the rows left out, by reason.
    """

    name: str
    rows: pd.DataFrame
    controls: tuple[str, ...]
    names: pd.Series
    first_week: int
    zones: pd.Series
    groups: PriceGroups | None
    dropped: dict[str, int]
    notes: tuple[str, ...]
    is_soft_drinks: bool

    @property
    def zone_word(self) -> str:
        return "zone" if self.groups is None else "price group"

    @property
    def span(self) -> int:
        """The weeks from the first to the last, observed or not."""
        return int(week_number([self.rows["week"].max()])[0]) - self.first_week + 1

    @property
    def ledger(self) -> pd.Series:
        """The rows read, those dropped for each reason that occurs, and those kept."""
        dropped = {f"Dropped: {reason}": count for reason, count in self.dropped.items() if count}
        read = len(self.rows) + sum(dropped.values())
        return pd.Series({"Read": read, **dropped, "Kept": len(self.rows)}, name="rows")

    def zone_of(self, stores: Ints) -> Ints:
        """Each store's zone, or -1 where that is unknown."""
        return np.append(self.zones.to_numpy(np.int64), -1)[self.zones.index.get_indexer(stores)]

    def weeks_of(self, rows: pd.DataFrame) -> Ints:
        """Each row's week, counted from 0 at the category's first."""
        return week_number(rows["week"].to_numpy()) - self.first_week

    def unit_bounds(self) -> list[tuple[int, int]]:
        """Where each unit's rows start and stop."""
        codes = self.rows["unit"].array.codes
        edges = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist(), len(codes)]
        return list(zip(edges[:-1], edges[1:], strict=True))

    def sample(self, units: int, seed: int) -> "Category":
        """At most so many products, drawn at random."""
        bounds = self.unit_bounds()
        if len(bounds) <= units:
            return self
        drawn = np.sort(np.random.default_rng(seed).choice(len(bounds), units, replace=False))
        return replace(self, rows=pd.concat([self.rows.iloc[slice(*bounds[unit])] for unit in drawn]))


def load_category(
    movement: FilePath | None = None, products: FilePath | None = None, stores: FilePath | None = None
) -> Category:
    """The Kilts category in `movement`, or the orange juice without it. `stores` gives zones to either."""
    if movement:
        data = kilts.read_kilts(movement, products or None, stores or None)
        if (weeks := data.rows["week"].nunique()) < MIN_PERIODS:
            cause = f"has sales in only {weeks} weeks, and a cell needs {MIN_PERIODS}. Supply the whole file."
            raise MOVEMENT.fault(movement, cause)
        name = "Soft Drinks" if data.is_soft_drinks else Path(movement).name
        controls = tuple(column for column in kilts.CONTROLS if column in data.rows)
    elif products:
        raise InputError(f"The products file {products} needs its movement file. Give that too, or neither.")
    else:
        data, name, controls = _orange_juice(stores), "orange juice", orange_juice.CONTROLS
    zones, groups, notes = data.zones, None, data.notes
    if zones is None:
        busiest = data.rows["unit"].value_counts().index[:GROUPING_UNITS]
        columns = ["unit", "region", "week", "price"]
        groups = infer_price_groups(data.rows.loc[data.rows["unit"].isin(busiest), columns])
        zones = groups.group if groups.clear else groups.group.iloc[:0]
        if not groups.clear:
            notes += (
                "There is no store file, and the stores' prices fall into no clear groups (silhouette "
                f"{groups.silhouette:.2f}): whatever needs zones is left out.",
            )
    first = int(week_number([data.rows["week"].min()])[0])
    return Category(
        name, data.rows, controls, data.names, first, zones, groups, data.dropped, notes, data.is_soft_drinks
    )


def _orange_juice(stores: FilePath | None) -> kilts.KiltsCategory:
    rows, zones, dropped = orange_juice.load_orange_juice(), None, {}
    units = rows["unit"].unique()
    rows["unit"] = pd.Categorical(rows["unit"], units)
    if stores:
        zones = kilts.read_stores(stores)
        zoned = rows["region"].isin(zones.index)
        if zoned.mean() < 0.5:
            raise kilts.STORES.fault(stores, "lacks most of the orange-juice stores. Use demo_stata.zip.")
        rows, dropped = rows[zoned], {NO_ZONE: int((~zoned).sum())}
        zones = zones[zones.index.isin(rows["region"])]
    return kilts.KiltsCategory(rows, pd.Series(units, index=units), zones, dropped, (), False)
