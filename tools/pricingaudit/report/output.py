"""Result files: text that a spreadsheet will not run, written so that a failure spoils nothing."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from pricinglib.atomic import write_atomically
from pricinglib.errors import InputError
from pricinglib.textfiles import csv_text


def as_csv(table: pd.DataFrame) -> str:
    return csv_text(table, "%.6g")


def check_destination(folder: Path, names: Iterable[str], *sources: Path | None) -> None:
    """Refuse a folder that cannot take the files, or in which one of them is the input."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Cannot write to {folder}: {nearest} is not a writable folder. Choose another --out."
        )
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"Cannot write {path}, which is a folder. Choose another --out.")
        if path.exists() and any(one and one.exists() and path.samefile(one) for one in sources):
            raise InputError(f"The results would overwrite the input, {path}. Choose another --out.")


def write_all(
    folder: str | os.PathLike[str], files: Mapping[str, str | bytes], *sources: Path | None
) -> list[Path]:
    """Write every file in full before any replaces its predecessor."""
    folder = Path(folder).expanduser()
    check_destination(folder, files, *sources)
    contents = {
        folder / name: text if isinstance(text, bytes) else text.encode(errors="replace")
        for name, text in files.items()
    }
    try:
        write_atomically(contents)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Close its files in other programs, or choose "
            "another --out."
        ) from None
    return list(contents)


def as_html(table: pd.DataFrame, columns: Iterable[str]) -> str:
    """For a notebook. The classes keep MathJax from reading a name with dollar signs as a formula."""
    with pd.option_context("display.max_colwidth", None):
        return table[list(columns)].to_html(
            index=False,
            na_rep="–",
            float_format="{:.2f}".format,
            max_rows=40,
            classes="tex2jax_ignore mathjax_ignore",
        )
