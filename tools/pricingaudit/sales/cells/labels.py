"""Cells as clean text. Work is done once for each distinct value, which keeps large files quick."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.arrays import Ints
from pricinglib.errors import InputError

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff\ud800-\udfff]")
_MEASURE = re.compile(
    r"(?i)(per )?[\d.,]* ?(|ea|each|pcs?|pieces?|kg|g|lbs?|oz|l|ml|lit(er|re)|dozen"
    r"|cs|case|box|pack|st|stk)\.?"
)


def distinct(column: pd.Series) -> tuple[Ints, list[Any]]:
    """Each row's position in a list of the distinct values, in which a missing value is ""."""
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # lists or other nested values
        codes, values = pd.factorize(column.astype(str))
    if isinstance(values, pd.CategoricalIndex):  # which makes a list one value at a time
        values = values.categories.take(values.codes)
    if np.any(codes < 0):
        return np.where(codes < 0, len(values), codes), [*values.tolist(), ""]
    return codes, values.tolist()


def as_text(value: Any) -> str:
    """A cell as a person would type it: 7.0 is "7", and spaces and accents have one form."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def as_labels(column: pd.Series) -> pd.Series:
    """Categories of text, in natural order. Only an empty cell is missing, so "NA" is a label."""
    codes, values = distinct(column)
    texts = [as_text(value) for value in values]
    order = sorted(set(texts) - {""}, key=_natural)
    position = {text: number for number, text in enumerate(order)}
    recoded = np.array([position.get(text, -1) for text in texts], dtype=np.int64)[codes]
    return pd.Series(pd.Categorical.from_codes(recoded, order), index=column.index, name=column.name)


def as_ids(column: pd.Series) -> pd.Series:
    """Labels that tell products or regions apart."""
    labels = as_labels(column)
    rounded = [text for text in labels.cat.categories if re.fullmatch(r"\d[.,]\d+[eE]\+\d\d", text)]
    if rounded := rounded or [f"{x:g}" for x in distinct(column)[1] if isinstance(x, float) and x >= 2**53]:
        raise InputError(
            f"A spreadsheet or a conversion has rounded the codes in {column.name!r} to values such as "
            f"{rounded[0]}, which merges different ones. Export the column again, formatted as text."
        )
    if labels.isna().mean() > 0.5:
        raise InputError(
            f"Column {column.name!r} is blank in most rows. Repeat each label on every row that it "
            "applies to, or leave the column out with --ignore."
        )
    return labels


def is_measure(column: pd.Series) -> bool:
    """Whether the cells name units of measure, as those of a column called "Unit" may."""
    texts = [as_text(value) for value in distinct(column)[1][:50]]
    return all(_MEASURE.fullmatch(text) and not text[-1:].isdigit() for text in texts)


def loosely(name: str) -> str:
    """Without case, or a full stop at its end or at that of a column that it was joined from."""
    return re.sub(r"\.+(?= / |$)", "", unicodedata.normalize("NFKC", name).casefold())


def one_spelling(labels: pd.Series, others: list[pd.Series]) -> pd.Series:
    """Give "north" and "North." the usual spelling, "North", unless two of them share the `others`."""
    names = labels.cat.categories
    keys = pd.Series([loosely(name) for name in names], names)
    if keys.is_unique:
        return labels
    counts, usual = labels.value_counts(sort=False), dict(zip(names, names, strict=True))
    for _, group in keys[keys.duplicated(keep=False)].groupby(keys):
        rows = pd.concat([labels, *others], axis=1, ignore_index=True)[labels.isin(group.index)]
        if not rows.drop_duplicates().iloc[:, 1:].duplicated().any():
            usual |= dict.fromkeys(group.index, counts[group.index].idxmax())
    return as_labels(labels.map(usual))


def is_blank(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column.isna()
    codes, values = distinct(column)
    blank = np.array([isinstance(value, str) and not value.strip() for value in values], dtype=bool)
    return pd.Series(blank[codes], index=column.index)


def _natural(text: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()), text
