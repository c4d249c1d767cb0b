"""The price and the cost that advice takes as today's, and the doubts that withdraw it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricingaudit.audit.price_history import regular_price
from pricingaudit.product import Product
from pricingaudit.sales.ledger import Note, listed
from pricinglib.drift.lags import default_horizon
from pricinglib.phrases import money, plural

STRAY = 1.5  # times the usual ratio of cost to price, or its inverse
PLAUSIBLE = (0.02, 1.25)  # ratios of cost to price; beyond them, the two are likely in different units
MATERIAL = 0.02  # a share of the price
BRIEF = 2  # periods, for which any promotion may last
FLAGGED = 0.8  # of its promotions, in a file that flags them


@dataclass(frozen=True)
class Today:
    """The regions' latest regular price and cost, weighted by their last quarter's volume.

    A cost from before that quarter is not today's.
    """

    price: float = np.nan
    cost: float = np.nan
    notes: tuple[Note, ...] = ()

    @property
    def is_sure(self) -> bool:
        return all(note.kind != "doubt" for note in self.notes)

    @property
    def margin(self) -> float:
        return 1 - self.cost / self.price if self.is_sure else np.nan


def today_of(product: Product) -> Today:
    """A cost that fell with a promotion is taken to be the supplier's share of it, and to end with it."""
    quarter = default_horizon(product.frequency.a_year)
    if product.idle > max(quarter, 2 * product.rows["period"].diff().max()):  # a slow seller has long gaps
        text = f"It last sold {plural(product.idle, product.frequency.noun)} before the file ends"
        return Today(notes=(Note("not_sold", f"{text}, so it has no price today to change.", "doubt"),))
    if "cost" not in product.rows or not (product.rows["cost"] > 0).any():
        return Today()
    regular, promoted = regular_price(product)
    cost = product.rows["cost"].where(product.rows["cost"] > 0)
    rows = product.rows.assign(regular=np.exp(regular), promoted=promoted, cost=cost)
    rows = rows.assign(usual_cost=cost.mask(promoted), unsure=_unsure_cuts(rows, product.promo))
    recent = rows[rows["period"] >= rows["period"].max() - quarter]
    latest = rows.groupby("region", observed=True)[["price", "regular", "unsure"]].last()
    lately = recent.groupby("region", observed=True)
    latest["cost"], latest["volume"] = (
        lately[["cost", "usual_cost"]].last().max(axis=1),
        lately["quantity"].sum(),
    )
    if latest["volume"][latest["cost"].notna()].sum() < latest["volume"].sum() / 2:
        age = (
            rows["period"].max()
            - rows["period"].where(rows["cost"].notna()).groupby(rows["region"], observed=True).max()
        )
        when = (
            f"for {plural(int(age.min()), product.frequency.noun)}"
            if age.min() > quarter
            else "lately for most of its sales"
        )
        text = f"No cost has been recorded {when}. Fill in today's cost on the latest rows."
        return Today(notes=(Note("todays_cost", text, "doubt"),))
    latest, notes = latest.dropna(subset=["cost", "volume"]), []
    usual = (recent["cost"] / recent["regular"]).median()
    stray = np.log(latest["cost"] / latest["regular"] / usual).abs() > np.log(STRAY)
    if stray.any():
        text = (
            f"The latest cost, {latest['cost'][stray].iloc[0]:g}, is far from the last quarter's in region "
            f"{listed(latest.index[stray], 3)}. Look for a typing error."
        )
        if stray.mean() < 0.5:
            latest = latest[~stray]
            notes.append(Note("stray_cost", f"{text} The margin leaves it out."))
        else:
            notes.append(Note("todays_cost", text, "doubt"))
    latest["paid"] = latest["price"].where(latest["unsure"], latest["regular"])
    price, paid, each = latest["volume"] @ latest[["regular", "paid", "cost"]] / latest["volume"].sum()
    if not PLAUSIBLE[0] < each / price < PLAUSIBLE[1]:
        text = (
            f"A cost of {money(each)} beside a price of {money(price)} seems to be in another unit, "
            "such as a case "
            "or cents. Give the cost of one unit sold, in the price's currency."
        )
        notes.append(Note("todays_cost", text, "doubt"))
    if paid < (1 - MATERIAL) * price:
        text = (
            f"The price has lately fallen from {money(price)} to {money(paid)}, and not as its promotions "
            "do, so either could be today's regular price. Say which with a column for --base-price."
        )
        notes.append(Note("todays_price", text, "doubt"))
    return Today(float(price), float(each), tuple(notes))


def _unsure_cuts(rows: pd.DataFrame, flag: str | None) -> pd.Series:
    """Rows taken for promotions that lack the flag that others have, or outlast nine in ten of the others."""
    promoted, region = rows["promoted"], rows["region"]
    if "base_price" in rows or not promoted.any():
        return promoted & False
    spells = promoted.groupby([region, (~promoted).groupby(region, observed=True).cumsum()], observed=True)
    is_open = promoted[::-1].groupby(region, observed=True).cummin().sort_index()
    flagged = rows[flag] > 0 if flag else promoted & False
    if flagged[promoted & ~is_open].mean() >= FLAGGED:
        return is_open & ~flagged
    length = spells.transform("sum")
    return is_open & ~flagged & (length > np.fmax(length[promoted & ~is_open].quantile(0.9), BRIEF))
