"""Control columns as numbers: flags in words, labels as indicators, and blanks that are not gaps."""

import pandas as pd

from pricingaudit.sales.cells.labels import as_labels, distinct
from pricingaudit.sales.cells.numbers import MISSING, as_numbers, currency_in
from pricingaudit.sales.ledger import Ledger, listed
from pricinglib.errors import InputError

MAX_LEVELS = 12
_NO = frozenset(
    [
        "0",
        "no",
        "n",
        "false",
        "f",
        "none",
        "off",
        "regular",
        "base",
        "no promo",
        "no promotion",
        "not promoted",
    ]
    + ["nein", "falsch", "non", "faux", "nee", "não", "falso"]
)
_YES = frozenset(["1", "yes", "y", "true", "t", "x", "on", "ja", "wahr", "oui", "vrai", "si", "sí", "sim"])


def as_controls(column: pd.Series, flag: bool, given: str | None, usual: str | None) -> dict[str, pd.Series]:
    """One numeric column, or one for each label but the first. A `flag` is on wherever it names a kind."""
    name = str(column.name)
    texts = [cell for cell in distinct(column)[1][:1000] if isinstance(cell, str)]
    spelled = {text.strip().lower() for text in texts if text.strip()[:1].isalpha()} - (MISSING - _NO)
    if spelled and (flag or spelled <= _NO | _YES or _mostly_words(column)):
        return _from_words(as_labels(column), flag)
    values = as_numbers(column, given, usual)
    # A column that is filled only when something happens: a blank is "no".
    if set(values.dropna().unique()) == {1} or (flag and not (values == 0).any()):
        values = values.fillna(0)
    return {name: values}


def as_kept(column: pd.Series, decimal: str | None) -> pd.Series:
    """A column that is only carried along: as numbers if a control would be one column, or else as labels."""
    name = str(column.name)
    try:
        return as_controls(column, False, decimal, None)[name]
    except (InputError, KeyError):
        return as_labels(column)


def _mostly_words(column: pd.Series) -> bool:
    labels = [label for label in as_labels(column).cat.categories if label.lower() not in MISSING]
    return sum(label[0].isalpha() and not currency_in(label) for label in labels) > len(labels) / 2


def _from_words(labels: pd.Series, flag: bool) -> dict[str, pd.Series]:
    name, levels = str(labels.name), list(labels.cat.categories)
    off = [level for level in levels if level.lower() in _NO]
    absent = labels.isna() | labels.isin([level for level in levels if level.lower() in MISSING - _NO])
    yes_or_no = all(level.lower() in _NO | _YES | MISSING for level in levels)
    events = len(levels) > MAX_LEVELS and absent.mean() > 0.5  # such as the names of campaigns
    if yes_or_no or events or (flag and (off or absent.any())):
        on = (~labels.isin(off) & ~absent).astype(float)
        return {name: on.mask(absent) if yes_or_no and off else on}
    if len(levels) > MAX_LEVELS:
        raise InputError(
            f"Control {name!r} has {len(levels):,} different labels; the most is {MAX_LEVELS}. "
            "Group them, or leave the column out with --ignore."
        )
    kept = levels if absent.any() else levels[1:]
    return {f"{name}: {level}": (labels == level).astype(float) for level in kept}


def fill_blank_series(rows: pd.DataFrame, controls: list[str], ledger: Ledger) -> pd.DataFrame:
    """Hold a control constant where a whole series lacks it. The series' own level absorbs the constant."""
    for name in controls:
        if not rows[name].hasnans:
            continue
        blank = rows.groupby(["unit", "region"], observed=True)[name].transform("count") == 0
        if blank.any():
            typical = rows.groupby("unit", observed=True)[name].transform("median").fillna(0)
            rows = rows.assign(**{name: rows[name].mask(blank, typical)})
            ledger.warn(
                "blank_control",
                f"Control {name!r} is blank throughout region {listed(rows['region'][blank].unique())} for "
                f"product {listed(rows['unit'][blank].unique(), 3)}. "
                "Those rows are kept, without that control.",
            )
    return rows
