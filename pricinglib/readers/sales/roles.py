"""Which column plays which role. Two candidates for one role is a question for the user."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricinglib.errors import InputError
from pricinglib.readers.sales.labels import as_labels, distinct, is_blank
from pricinglib.readers.sales.ledger import Ledger, listed
from pricinglib.readers.sales.numbers import as_numbers, decimal_mark
from pricinglib.readers.sales.options import SINGLE_ROLES, Options
from pricinglib.readers.sales.vocabulary import plain, role_of, says_logarithm

NOUNS = {"unit": "product", "week": "time", "promo": "promotion flag"}


@dataclass(frozen=True)
class Roles:
    """`single` maps a role to its column; "year" is there only where the time column needs it."""

    single: dict[str, str]
    controls: tuple[str, ...]
    groups: tuple[str, ...]
    unused: tuple[str, ...]

    def described(self) -> dict[str, str]:
        """Roles in plain words, with their columns."""
        named = {NOUNS.get(role, role): name for role, name in self.single.items()}
        lists = {"controls": self.controls, "pooled by": self.groups, "not used": self.unused}
        return named | {role: ", ".join(names) for role, names in lists.items() if names}


def assign_roles(cells: pd.DataFrame, options: Options, ledger: Ledger) -> Roles:
    given = {role: getattr(options, role) for role in SINGLE_ROLES}
    single = {role: _column(cells, name) for role, name in given.items() if name is not None}
    controls, groups, ignored = (
        [_column(cells, name) for name in names]
        for names in (options.controls, options.groups, options.ignore)
    )
    _check_one_role_each(single, controls)
    found: dict[str | None, list[str]] = {}
    for name in cells.columns:
        role = role_of(name)
        if name not in (*single.values(), *ignored) and (name not in controls or role == "promo"):
            found.setdefault(role, []).append(_column(cells, name) if role else name)
    found["promo"] = [name for name in found.get("promo", []) if _could_be_flag(cells[name])]
    _find_labels(cells, found, single)
    _find_time(cells, found, single)
    _find_amounts(cells, found, single, options, ledger)
    controls += [name for name in found.get("promo", []) + found.get("control", []) if name not in controls]
    controls = [name for name in dict.fromkeys(controls) if name not in single.values()]
    groups += [name for name in found.get("group", []) if name not in single.values()]
    unused = [name for name in cells.columns if name not in (*single.values(), *controls, *groups, *ignored)]
    ordered = {role: single[role] for role in (*SINGLE_ROLES, "year") if role in single}
    return Roles(ordered, tuple(controls), tuple(dict.fromkeys(groups)), tuple(unused))


def _column(cells: pd.DataFrame, name: str) -> str:
    """The column that a user means, whatever its case and spacing."""
    matches = [column for column in cells.columns if column == name]
    matches = matches or [column for column in cells.columns if plain(column) == plain(name)]
    if not matches:
        raise InputError(f"No column is named {name!r}. The columns are {listed(cells.columns, 30)}.")
    if len(matches) > 1:
        raise InputError(f"Several columns are named {name!r}. Rename or remove all but one.")
    return matches[0]


def _check_one_role_each(single: dict[str, str], controls: list[str]) -> None:
    taken = [*single.values(), *(name for name in dict.fromkeys(controls) if name != single.get("promo"))]
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise InputError(f"Column {twice[0]!r} was given two roles. Give it one.")
    for name in controls:
        role = role_of(name)
        if role in ("price", "quantity") and role not in single and name == role:
            raise InputError(
                f"Column {name!r} is the {role} itself, so it cannot be a control. Leave it out."
            )


def _choose(role: str, candidates: list[str], single: dict[str, str]) -> None:
    if role in single or not candidates:
        return
    if len(candidates) > 1:
        raise InputError(
            f"Which column is the {NOUNS.get(role, role)}: {' or '.join(map(repr, candidates))}? "
            f"Name it with --{role}."
        )
    single[role] = candidates[0]


def _determines(cells: pd.DataFrame, first: str, second: str) -> bool:
    left, right = (as_labels(cells[name]).cat.codes.to_numpy(dtype=np.int64) for name in (first, second))
    left, right = (codes[(left >= 0) & (right >= 0)] for codes in (left, right))
    return len(left) > 0 and len(pd.unique(left * len(cells) + right)) == len(pd.unique(left))


def _without_synonyms(cells: pd.DataFrame, names: list[str]) -> list[str]:
    """A code and its description split the rows alike, so nothing hangs on the choice: keep the words."""
    pairs = [pair for name in names[1:] for pair in ((names[0], name), (name, names[0]))]
    if pairs and all(_determines(cells, *pair) for pair in pairs):
        return [max(names, key=lambda name: sum(map(str.isalpha, str(distinct(cells[name])[1][0]))))]
    return names


def _find_labels(cells: pd.DataFrame, found: dict[str | None, list[str]], single: dict[str, str]) -> None:
    brands = [name for name in found.get("group", []) if plain(name).startswith(("brand", "mar"))]
    candidates = {
        "unit": found.get("unit") or brands or found.get("group", []),
        "region": found.get("region", []),
    }
    for role, names in candidates.items():
        if role not in single:
            _choose(role, _without_synonyms(cells, names), single)


def _find_time(cells: pd.DataFrame, found: dict[str | None, list[str]], single: dict[str, str]) -> None:
    if "week" not in single:
        dates = [name for name in found.get("date", []) if not _few_values(cells[name])]
        dates = _without_synonyms(cells, dates or found.get("date", []))
        weeks = [
            name
            for name in found.get("week", [])
            if not (len(dates) == 1 and (plain(name) == "time" or _determines(cells, dates[0], name)))
        ]
        _choose("week", dates + weeks or found.get("month") or found.get("quarter", []), single)
    if "week" not in single:
        raise InputError(
            f"There is no time column among {listed(cells.columns, 30)}. Name it with --week; "
            "the file needs one row for each date, not one column."
        )
    if (years := found.get("year")) and _starts_again_each_year(cells[single["week"]], cells[years[0]]):
        single["year"] = years[0]


def _starts_again_each_year(column: pd.Series, year: pd.Series) -> bool:
    """Whether the cells are bare weeks or months, and not numbers that run on from one year to the next."""
    labels = as_labels(column)
    runs = [re.findall(r"\d+", label) for label in labels.cat.categories]
    if any(len(digits) > 1 or int("0" + "".join(digits)[:9]) > 54 for digits in runs):
        return False
    ends = labels.cat.codes[labels.notna()].groupby(as_labels(year), observed=True).agg(["min", "max"])
    return len(ends) == 1 or bool((ends["min"] <= ends["max"].shift()).any())


def _could_be_flag(column: pd.Series) -> bool:
    """A flag has few values, or is often off. A "sale" column of takings is neither."""
    codes, values = distinct(column)
    off = np.array([not re.search(r"[1-9]", str(value)) for value in values])
    return len(values) <= 12 or off[codes].mean() > 0.1


def _few_values(column: pd.Series) -> bool:
    """A "weekend" flag or a "day" of the week is not a date."""
    return len(distinct(column)[1]) <= 8


def _find_amounts(
    cells: pd.DataFrame,
    found: dict[str | None, list[str]],
    single: dict[str, str],
    options: Options,
    ledger: Ledger,
) -> None:
    def filled(role: str) -> list[str]:
        return [name for name in found.get(role, []) if not is_blank(cells[name]).all()]

    _choose("quantity", filled("quantity"), single)
    if not {"revenue", "quantity"} <= single.keys():
        _choose("price", filled("price") or filled("ticket"), single)
    if "price" in single and not single.keys() & {"quantity", "revenue"} and not filled("revenue"):
        _choose("quantity", filled("sales"), single)
        if "quantity" in single:
            _settle_sales(cells, single, options, ledger)
    if len(single.keys() & {"price", "quantity", "revenue"}) < 2:
        _choose("revenue", filled("revenue") + filled("sales"), single)
    _check_amounts(cells, single)
    _choose("promo", filled("promo"), single)
    for role in ("cost", "margin"):
        if not single.keys() & {"cost", "margin"}:
            _choose(role, filled(role), single)


def _settle_sales(cells: pd.DataFrame, single: dict[str, str], options: Options, ledger: Ledger) -> None:
    """Sales can be units or money, and the elasticities differ by one. Units come in whole numbers."""
    name = single["quantity"]
    mark = decimal_mark([cells[name], cells[single["price"]]])
    sales, price = (as_numbers(cells[column], options.decimal, mark) for column in (name, single["price"]))
    counts, ratios = (((x - x.round()).abs().dropna() < 0.01).mean() > 0.95 for x in (sales, sales / price))
    if ratios:
        single["revenue"] = single.pop("quantity")
    elif counts:
        ledger.doubt(
            "units_or_money",
            f"Column {name!r} holds whole numbers and was read as units sold. "
            "If it is money, name it with --revenue.",
        )
    else:
        raise InputError(f"Is column {name!r} units or money? Name it with --quantity or with --revenue.")


def _check_amounts(cells: pd.DataFrame, single: dict[str, str]) -> None:
    amounts = {role: single[role] for role in ("price", "quantity", "revenue") if role in single}
    suspects = amounts.values() if len(amounts) >= 2 else cells.columns
    if logs := [name for name in suspects if says_logarithm(name) and role_of(name) != "control"]:
        raise InputError(f"{listed(logs)} is already in logs. Supply price and quantity in levels.")
    if len(amounts) < 2:
        role = "price" if "quantity" in amounts else "quantity"
        raise InputError(
            f"No {role} column with values in it was found among {listed(cells.columns, 30)}. Name it with "
            f"--{role}. Any two of --price, --quantity and --revenue will do."
        )
