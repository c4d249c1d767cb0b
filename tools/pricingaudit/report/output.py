"""Result files: text that a spreadsheet will not run, written so that a failure spoils nothing."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from pricinglib.output import publishing
from pricinglib.textfiles import csv_text


def as_csv(table: pd.DataFrame) -> str:
    return csv_text(table, "%.6g")


def write_all(folder: str | os.PathLike[str], job: str, files: Mapping[str, str]) -> list[Path]:
    out = Path(folder).expanduser()
    with publishing(out, job) as ready:
        for name, text in files.items():
            (ready / name).write_bytes(text.encode(errors="replace"))
    return [out / name for name in files]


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
