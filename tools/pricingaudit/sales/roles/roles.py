"""Which column plays which role. What cannot be settled is asked in one refusal."""

import re
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.labels import as_ids, as_labels, distinct, is_measure
from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.options import LABELS, SINGLE_ROLES, Options
from pricingaudit.sales.questions import Question
from pricingaudit.sales.roles.amount_roles import find_amounts
from pricingaudit.sales.roles.columns import NOUNS, Columns, holds_dates
from pricingaudit.sales.roles.vocabulary import COMPOUND, TIMES, USUAL, meaning_of, plain, role_of
from pricinglib.errors import InputError

_MOST_SNIFFED = 60  # columns whose contents are searched for a role that no name gives
_FEW = 0.25  # of the rows of a typical product or region
_JOIN = " + "


@dataclass(frozen=True)
class Roles:
    """`single` maps a role to its column; "year" and "day" are there only where the time needs them.

    `spare` are the unused columns that can be told apart by name. `ignored` are those that the user left out,
    and `kept` those that she wants back as they are.
    """

    single: dict[str, str]
    controls: tuple[str, ...]
    groups: tuple[str, ...]
    unused: tuple[str, ...]
    ignored: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()

    @property
    def spare(self) -> list[str]:
        return [name for name in self.unused if self.unused.count(name) == 1]

    def described(self) -> dict[str, str]:
        """Roles in plain words, with their columns."""
        named = {NOUNS.get(role, role): name for role, name in self.single.items()}
        lists = {"controls": self.controls, "pooled by": self.groups, "not used": self.unused}
        return named | {role: ", ".join(names) for role, names in lists.items() if names}


def with_joined_labels(cells: pd.DataFrame, options: Options, ledger: Ledger) -> tuple[pd.DataFrame, Options]:
    """Where several columns name the product or the region, one more column holds them all.

    A blank in one of them can be a name, as for a product with no variants. In a few rows it is a gap.
    """
    for role in LABELS:
        if isinstance(given := getattr(options, role), tuple):
            names = [_column(cells, name) for name in given]
            parts = pd.concat([as_ids(cells[name]) for name in names], axis=1)
            codes, combinations = pd.MultiIndex.from_frame(parts).factorize()
            labels = np.array([" / ".join(filter(pd.notna, one)) for one in combinations], dtype=object)
            sizes = np.bincount(codes)
            few = (sizes < _FEW * np.median(sizes[codes]))[codes] & parts.notna().any(axis=1)
            cells = cells.assign(**{_JOIN.join(names): labels[codes]})
            cells = ledger.drop(cells, {f"no {name}": few & parts[name].isna() for name in names})
            options = replace(options, **{role: _JOIN.join(names)})
    return cells, options


def assign_roles(cells: pd.DataFrame, options: Options, ledger: Ledger, keep: Sequence[str] = ()) -> Roles:
    given = {role: getattr(options, role) for role in SINGLE_ROLES}
    single = {role: _column(cells, name) for role, name in given.items() if name is not None}
    controls, groups, ignored, kept = (
        [_column(cells, name) for name in names]
        for names in (options.controls, options.groups, options.ignore, keep)
    )
    _check_one_role_each(single, controls)
    # To keep a column is to say that it is no control, unless it was named as one.
    barred = [*ignored, *(name for name in kept if role_of(name) in (None, "control", "promo"))]
    free = [n for n in cells.columns if n not in barred and (n not in controls or role_of(n) == "promo")]
    for name in free:
        if role_of(name) and meaning_of(name).sureness == USUAL:
            _column(cells, name)
    columns = Columns(cells, options.decimal, single, [name for name in free if free.count(name) == 1])
    _find_time(columns)
    find_amounts(columns, ledger)
    _find_labels(columns)
    flags = [name for name in columns.named("promo") if _could_be_flag(cells[name])]
    columns.choose("promo", flags if len(flags) < 2 or meaning_of(flags[0]).sureness == USUAL else [])
    if columns.questions:
        answers = columns.answers if all(columns.answers) else []
        raise Question(" ".join(columns.questions), **dict(ChainMap(*answers)))
    controls += flags + [name for name in columns.spare if role_of(name) == "control"]
    controls = [name for name in dict.fromkeys(controls) if name not in single.values()]
    groups += [name for name in columns.named("group") if name not in controls]
    joined = [name for role in LABELS for name in single.get(role, "").split(_JOIN)]
    used = (*single.values(), *joined, *controls, *groups, *ignored)
    unused = [name for name in cells.columns if name not in used]
    ordered = {role: single[role] for role in (*SINGLE_ROLES, "day") if role in single}
    there = [*controls, *groups, *(name for role, name in single.items() if role in (name, "promo"))]
    kept = [name for name in kept if name not in there]
    groups = list(dict.fromkeys(groups))
    return Roles(ordered, tuple(controls), tuple(groups), tuple(unused), tuple(ignored), tuple(kept))


def _column(cells: pd.DataFrame, name: str) -> str:
    """The column that a user means, whatever its case and spacing."""
    matches = [column for column in cells.columns if column == name]
    matches = matches or [column for column in cells.columns if plain(column) == plain(name)]
    if not matches:
        raise InputError(f"No column is named {name!r}. The columns are {listed(cells.columns, 30)}.")
    if len(matches) > 1:
        raise InputError(
            f"Several columns are named {name!r}. Rename or remove all but one; if they are products side by "
            "side, stack them, with a column that names the product."
        )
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


def _could_be_flag(column: pd.Series) -> bool:
    """A flag has few values, or is often off. A "sale" column of takings is neither."""
    codes, values = distinct(column)
    off = np.array([not re.search(r"[1-9]", str(value)) for value in values])
    return len(values) <= 12 or off[codes].mean() > 0.1


def _find_labels(columns: Columns) -> None:
    for role in ("region", "unit"):
        names = [name for name in columns.named(role) if _could_be_label(columns, name)]
        names = [name for name in names if plain(name) != "unit" or not is_measure(columns.cells[name])]
        if role == "unit" and not names:
            groups = columns.named("group")
            names = [name for name in groups if plain(name).startswith(("brand", "mar"))] or groups
        columns.choose(role, [] if role in columns.single else columns.without_synonyms(names))


def _could_be_label(columns: Columns, name: str) -> bool:
    """Under a plural such as "Stores", numbers that come and go are a count."""
    if meaning_of(name).sureness == USUAL or not plain(name).endswith("s") or "week" not in columns.single:
        return True
    whole = columns.count(name) * columns.count(columns.single["week"])
    seen = len(columns.cells) - columns.repeats(name, columns.single["week"])
    return bool(columns.numbers(name).isna().all() or seen > 0.8 * whole)


def _find_time(columns: Columns) -> None:
    single = columns.single
    if "week" not in single:
        columns.choose("week", _time_candidates(columns))
    if "week" not in single:
        _ask_for_time(columns)
        return
    if "year" not in single:
        _find_year(columns)
    days = [name for name in columns.named("date", most=USUAL) if plain(name) == "day"]
    if "year" in single and role_of(single["week"]) == "month" and days and columns.count(days[0]) > 12:
        single["day"] = days[0]


def _time_candidates(columns: Columns) -> list[str]:
    """The finest columns that can be the time. A count of weekend days or a day of the month cannot."""

    def usable(role: str, fewest: int) -> list[str]:
        found = {name: meaning_of(name).sureness for name in columns.spare if role_of(name) == role}
        for name, sureness in list(found.items()):
            dated, number = holds_dates(columns.cells[name]), columns.numbers(name)
            small = role == "date" and number.max() <= 31
            if not dated and (
                columns.count(name) < fewest or small or (sureness > COMPOUND and role == "date")
            ):
                del found[name]
        return [name for name, sureness in found.items() if sureness == min(found.values())]

    dates = columns.without_synonyms(usable("date", 9))
    weeks = usable("week", 7) or usable("period", 4)
    if len(dates) == 1:
        weeks = [name for name in weeks if plain(name) != "time" and not columns.determines(dates[0], name)]
    finest = dates + weeks
    finest = [name for name in finest if meaning_of(name).sureness == USUAL] or finest
    finest = finest or usable("month", 1) or usable("quarter", 1)
    years = [name for name in columns.named("year") if columns.count(name) >= 10]
    unnamed = [] if finest else [n for n in columns.spare[:_MOST_SNIFFED] if holds_dates(columns.cells[n])]
    return finest or columns.without_synonyms(unnamed) or years or columns.named(*TIMES[:-1], most=USUAL)


def _ask_for_time(columns: Columns) -> None:
    names = pd.Series(columns.cells.columns)
    if len(names) > 12 and holds_dates(names[len(names) // 2 :]):
        raise InputError(
            "There is no time column: the dates run across the header. Stack them, so that each row has one "
            "date, a price and a quantity (pandas.melt, or Unpivot in Excel's Power Query)."
        )
    likely = []
    for name in columns.spare[:_MOST_SNIFFED]:
        values = np.sort(columns.numbers(name).dropna().unique())
        if len(values) >= 12 and role_of(name) is None and np.mean(np.isin(np.diff(values), (1, 7))) > 0.85:
            likely.append(name)
    # A number that comes back in every year may be a store's. It is asked about once the year is the time.
    if (years := columns.named("year")) and not any(columns.determines(name, years[0]) for name in likely):
        columns.choose("week", years)
        return
    could = f" It could be {listed(likely)}." if likely else ""
    columns.ask(f"There is no time column among {listed(names, 30)}.{could} Name it with --week.")


def _find_year(columns: Columns) -> None:
    time = columns.cells[columns.single["week"]]
    if years := columns.named("year"):
        if _starts_again_each_year(time, columns.cells[years[0]]):
            columns.single["year"] = years[0]
        return
    for name in columns.spare[:_MOST_SNIFFED] if columns.count(str(time.name)) <= 55 else ():
        values = np.sort(columns.numbers(name).dropna().unique())
        yearly = len(values) > 1 and 1950 <= values[0] <= 2100 and np.all(np.diff(values) == 1)
        if yearly and role_of(name) is None and _starts_again_each_year(time, columns.cells[name]):
            text = f"The numbers in {time.name!r} start again each year. Is {name!r} the year?"
            columns.ask(f"{text} Name it with --year.", year=name)
            return


def _starts_again_each_year(column: pd.Series, year: pd.Series) -> bool:
    """Whether the cells are bare weeks or months, and not numbers that run on from one year to the next."""
    labels = as_labels(column)
    runs = [re.findall(r"\d+", label) for label in labels.cat.categories]
    if any(len(digits) > 1 or int("0" + "".join(digits)[:9]) > 54 for digits in runs):
        return False
    ends = labels.cat.codes[labels.notna()].groupby(as_labels(year), observed=True).agg(["min", "max"])
    return len(ends) == 1 or bool((ends["min"] <= ends["max"].shift()).any())
