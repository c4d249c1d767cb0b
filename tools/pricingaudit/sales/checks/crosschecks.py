"""The price against the other columns that bear on it: revenue, a price paid, a discount, a multi-buy."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.labels import as_text, distinct
from pricingaudit.sales.cells.numbers import currency_in, numbers_if_any
from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.periods import KEYS, SERIES
from pricingaudit.sales.questions import Question
from pricingaudit.sales.roles.roles import Roles
from pricingaudit.sales.roles.vocabulary import LOOSE, meaning_of, plain, role_of, words
from pricinglib.arrays import without_group_means
from pricinglib.diagnostics.rounding import grain

MATERIAL = 0.15  # a disagreement's standard deviation, as a share of the log price's
LARGEST_MULTIPLE = 24
_MEASURES = words(
    "currency currencycode ccy wahrung devise moneda uom unitofmeasure unit salesunit einheit mengeneinheit "
    "packsize size pack package packaging packagesize productsize itemsize unitsize netweight netcontent"
)
MOST_SIZES = 6  # in one series; a column with more holds an amount, and no pack's size


def per_item(rows: pd.DataFrame, cells: pd.DataFrame, roles: Roles, ledger: Ledger) -> pd.DataFrame:
    """Divide a price for several items by their number, and ask about a column that looks like one."""
    if "price" not in roles.single:
        return rows
    if "multiple" in rows:
        name, multiple = roles.single["multiple"], rows["multiple"].where(rows["multiple"] > 0, 1)
        if _roughness(rows, rows["price"] / multiple) > 1.2 * _roughness(rows, rows["price"]):
            ledger.note("multiple", f"The price does not rise with {name!r}, so it is already for one item.")
            return rows
        ledger.note("multiple", f"The price is for {name!r} items, and was divided by that number.")
        units = rows["quantity"] if "quantity" in roles.single else rows["quantity"] * multiple
        return rows.assign(price=rows["price"] / multiple, quantity=units)
    for name in roles.spare[:200]:
        few = len(distinct(cells[name].iloc[:10_000])[1]) <= LARGEST_MULTIPLE
        multiple = numbers_if_any(cells.loc[rows.index, name]).fillna(1) if few else pd.Series([0])
        multiple = multiple.mask(multiple == 0, 1)
        counts = multiple.min() == 1 < multiple.max() <= LARGEST_MULTIPLE and grain(multiple) >= 1
        if counts and _roughness(rows, rows["price"] / multiple) < 0.8 * _roughness(rows, rows["price"]):
            raise Question(
                f"Column {roles.single['price']!r} rises in step with {name!r}, so it seems to be the price "
                "of several items. Name their number with --multiple, or leave it out with --ignore.",
                multiple=name,
            )
    return rows


def check_one_measure(rows: pd.DataFrame, cells: pd.DataFrame, roles: Roles, ledger: Ledger) -> None:
    """Doubt a series whose currency, pack or unit of measure changes, by a column or by the signs in it."""
    money = roles.single.get("price") or roles.single["revenue"]
    for name in (money, *(name for name in roles.spare if plain(name) in _MEASURES)):
        codes, values = distinct(cells.loc[rows.index, name])
        said = [currency_in(v) if name == money else as_text(v).casefold().replace(" ", "") for v in values]
        if len(set(said) - {""}) < 2:
            continue
        measure = pd.Series(pd.factorize(pd.Series(said).replace("", None))[0][codes], rows.index)
        kinds = measure.where(measure >= 0).groupby([rows[key] for key in SERIES], observed=True).nunique()
        if units := _marked(kinds.groupby("unit", observed=True).max().between(2, MOST_SIZES)):
            named = f"--unit {roles.single['unit']!r} " if "unit" in roles.single else ""
            apart = f"make each a product of its own with {named}--unit {name!r}"
            ledger.doubt(
                "mixed_measures",
                f"Column {name!r} changes between {listed(sorted(set(said) - {''}), 3)} within a region"
                f"{_for(units, rows)}. Convert the amounts to one currency and unit"
                + ("." if name == money else f" and add --ignore {name!r}, or {apart}."),
                units,
            )


def _within(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    return values - values.groupby([rows[key] for key in SERIES], observed=True).transform("mean")


def _roughness(rows: pd.DataFrame, price: pd.Series) -> float:
    return float(_within(rows, np.log(price.where(price > 0))).std())


def with_base_price(rows: pd.DataFrame, roles: Roles, ledger: Ledger) -> pd.DataFrame:
    """Keep a base price that is one: seldom below the price paid, and in the same units."""
    if "base_price" not in rows:
        return rows
    base = rows["base_price"].where(rows["base_price"] > 0)
    ratio = (base / rows["price"]).dropna()
    if (ratio > 0.97).mean() > 0.8 and ratio.median() < 3:
        return rows.assign(base_price=base)
    ledger.note(
        "base_price", f"Column {roles.single['base_price']!r} is no base for the price; it was not used."
    )
    return rows.drop(columns="base_price")


def check_price_paid(
    rows: pd.DataFrame, cells: pd.DataFrame, roles: Roles, decimal: str | None, ledger: Ledger
) -> None:
    """Doubt a price that is not what was paid. A steady ratio, such as a tax, changes no elasticity."""
    single = roles.single
    if {"factor", "index"}.intersection(words(single.get("price", ""))):
        return
    if "quantity" not in single:
        _check_whole_units(rows, roles, ledger)
    witnesses = _witnesses(roles) if {"price", "quantity"} <= single.keys() else {}
    for name, role in witnesses.items():
        values = numbers_if_any(cells.loc[rows.index, name], decimal)
        values = values.where(values > 0)
        paid = values.fillna(rows["price"]) if role == "paid" else values / rows["quantity"]
        if values.isna().all() or (role != "revenue" and not _roughness(rows, paid) > 1e-9):
            continue  # nothing, or the quantity again in another unit
        if meaning_of(name).sureness == LOOSE and not _follows(
            rows, values, "price" if role == "paid" else "quantity"
        ):
            continue  # the sales of something else
        rounding = grain(values) / 2 / values.fillna(np.inf) + grain(rows["price"]) / 2 / rows["price"]
        rounding += 0 if role == "paid" else np.minimum(grain(rows["quantity"]) / 2 / rows["quantity"], 0.02)
        if units := _disagreeing(rows, np.log(paid / rows["price"]), rounding):
            other, flags = f"{name!r} over units", f"--revenue {name!r} --quantity {single['quantity']!r}"
            other, flags = (repr(name), f"--price {name!r}") if role == "paid" else (other, flags)
            ledger.doubt(
                "price_disagrees",
                f"The price in {single['price']!r} disagrees with {other}{_for(units, rows)}, so it may be a "
                f"list price and not the price paid. Use {flags}, or keep the price with --ignore {name!r}.",
                units,
            )
            return
    for name in (name for name in roles.spare if role_of(name) == "discount"):
        _check_discount(rows, numbers_if_any(cells.loc[rows.index, name], decimal).abs().fillna(0), ledger)


def _witnesses(roles: Roles) -> dict[str, str]:
    """The other columns that say what was paid. A bare "Total" may be a whole order's, so it is not one."""
    found = {roles.single["revenue"]: "revenue"} if "revenue" in roles.single else {}
    for name in roles.spare:
        role, of_an_order = role_of(name), "order" in words(name) or words(name) == ["total"]
        if role in ("revenue", "sales", "amount", "paid") and not of_an_order:
            found[name] = role
    return found


def _follows(rows: pd.DataFrame, values: pd.Series, name: str) -> bool:
    first, second = (_within(rows, np.log(column)) for column in (values, rows[name]))
    return bool((first * second).mean() > 0.5 * first.std() * second.std())


def _for(units: list[str], rows: pd.DataFrame) -> str:
    return "" if rows["unit"].nunique() == 1 else f" for {listed(units, 3)}"


def _marked(flags: pd.Series) -> list[str]:
    return [str(unit) for unit in flags.index[flags]]


def _disagreeing(rows: pd.DataFrame, gap: pd.Series, rounding: pd.Series) -> list[str]:
    gap = gap - gap.groupby([rows[key] for key in SERIES], observed=True).transform("median")
    beyond = (gap.abs() - 2 * rounding).clip(0, 0.7)
    parts = {"often": beyond > 0.005, "gap": beyond**2, "price": _within(rows, np.log(rows["price"])) ** 2}
    mean = pd.DataFrame(parts).groupby(rows["unit"], observed=True).mean()
    return _marked((mean["often"] > 0.02) & (mean["gap"] > MATERIAL**2 * mean["price"]))


def _check_whole_units(rows: pd.DataFrame, roles: Roles, ledger: Ledger) -> None:
    """Without a quantity, a discount shows where revenue over price stops being a whole number."""
    whole = (rows["quantity"] - rows["quantity"].round()).abs() < 1e-4
    share = whole.groupby(rows["unit"], observed=True).mean()
    if units := _marked(share.between(0.55, 0.95)):
        ledger.doubt(
            "price_disagrees",
            f"Column {roles.single['revenue']!r} is a multiple of the price in some rows only"
            f"{_for(units, rows)}, so that may be a list price and not what was paid. Supply the units sold.",
            units,
        )


def _check_discount(rows: pd.DataFrame, discount: pd.Series, ledger: Ledger) -> None:
    """A discount that lifts sales and leaves the price where it was is not in the price."""
    depth = (discount > 0).astype(float) if (discount == 0).mean() > 0.1 else discount
    cells = rows.assign(depth=depth).groupby(KEYS, observed=True)
    table = cells.agg(depth=("depth", "mean"), price=("price", "mean"), quantity=("quantity", "sum"))
    table[["price", "quantity"]] = np.log(table[["price", "quantity"]])
    if units := [unit for unit, part in _by_unit(table) if _lifts_sales_alone(part)]:
        ledger.doubt(
            "discount_left_out",
            f"Sales follow {discount.name!r}{_for(units, rows)} and the price does not, so it seems to be "
            f"the price before discounts. Supply the price paid, or add --control {discount.name!r}.",
            units,
        )


def _by_unit(table: pd.DataFrame) -> Iterable[tuple[str, np.ndarray]]:
    for unit, part in table.groupby("unit", observed=True):
        region = pd.factorize(part.index.get_level_values("region"))[0]
        yield str(unit), without_group_means(part.to_numpy(), region)


def _lifts_sales_alone(part: np.ndarray) -> bool:
    if len(part) < 24 or part.std(axis=0).min() < 1e-9:
        return False
    (_, with_price, with_sales), (_, _, price_sales), _ = np.corrcoef(part.T)
    partial = with_sales - with_price * price_sales
    scale = np.sqrt(max((1 - with_price**2) * (1 - price_sales**2), 1e-12))
    return bool(with_price > -0.3 and partial / scale > max(4 / np.sqrt(len(part)), 0.2))
