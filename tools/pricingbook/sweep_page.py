"""A sweep's table as one page of charts."""

import base64
import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pricingbook.assets import fill
from pricingbook.results import EXHIBIT_COLUMNS
from pricinglib import style
from pricinglib.book.figures import WIDTH, looks

MOST_ROWS = 36  # of an exhibit, in one figure
COLUMNS = 3


def sweep_page(title: str, table: pd.DataFrame, varied: Sequence[str], refused: Mapping[str, str]) -> str:
    """A figure for each quantity, against the first of `varied`, with a line for each value of the others."""
    varied = [f"parameter_{name}" if f"parameter_{name}" in table else name for name in varied]
    across, *others = varied
    legend = [", ".join(f"{name} {row[name]}" for name in others) for row in table[varied].to_dict("records")]
    drawn = table[EXHIBIT_COLUMNS].assign(x=table[across], line=legend).dropna(subset="value")
    exhibits: dict[str, list[dict[str, object]]] = {}
    with matplotlib.rc_context({**style.RC, "text.parse_math": False}):
        for (exhibit, quantity), rows in drawn.groupby(["exhibit", "quantity"], sort=False):
            name = str(quantity).replace("_", " ")
            chart = {"name": name, "png": _chart(rows, across, name), "rows": rows["row"].nunique()}
            exhibits.setdefault(str(exhibit), []).append(chart)
    fixed = table.drop(columns=["chapter", *varied, *EXHIBIT_COLUMNS]).iloc[0].to_dict()
    return fill(
        "sweep.html",
        title=title,
        varied={name: table[name].unique().tolist() for name in varied},
        fixed={name: value for name, value in fixed.items() if value != ""},
        refused=refused,
        exhibits=exhibits,
        most=MOST_ROWS,
    )


def _chart(rows: pd.DataFrame, across: str, quantity: str) -> str:
    names = rows["row"].unique()[:MOST_ROWS]
    columns = min(len(names), 2 if len(names) == 4 else COLUMNS)
    lines = looks(rows["line"].unique())
    height = 1 + 1.9 * math.ceil(len(names) / columns) + 0.2 * (len(lines) // COLUMNS)
    figure = Figure(figsize=(WIDTH, height))
    grid = figure.subplots(math.ceil(len(names) / columns), columns, squeeze=False)
    for ax in grid.flat[len(names) :]:
        ax.remove()
    for name, ax in zip(names, grid.flat, strict=False):
        _draw(ax, rows[rows["row"] == name], rows["x"].unique().tolist(), lines)
        ax.set_title(textwrap.fill(str(name).replace("/", ", ").replace("_", " "), 90 // columns), fontsize=9)
        ax.set_xlabel(across)
    figure.supylabel(quantity, fontsize=10)
    if len(lines) > 1:
        keys = [grid[0, 0].plot([], [], **look)[0] for look in lines.values()]
        figure.legend(
            keys, lines, loc="outside upper center", ncols=COLUMNS if max(map(len, lines)) < 30 else 1
        )
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return base64.b64encode(image.getvalue()).decode()


def _draw(ax: Axes, rows: pd.DataFrame, xs: list[object], lines: Mapping[str, dict[str, Any]]) -> None:
    """Numbers stand at their distances, and other values evenly. Lines are set a little apart."""
    is_number = all(type(x) in (int, float) for x in xs)
    places = np.array(xs, dtype=float) if is_number else np.arange(len(xs), dtype=float)
    gap = 0.02 * (np.ptp(places) or 1) * min(1, 5 / len(lines))
    for number, (label, look) in enumerate(lines.items()):
        own = rows[rows["line"] == label]
        own = own.assign(place=places[[xs.index(x) for x in own["x"]]]).sort_values("place")
        shifted = own["place"] + gap * (number - (len(lines) - 1) / 2)
        ax.errorbar(shifted, own["value"], 2 * own["se"].fillna(0), markersize=4, linewidth=1.2, **look)
    ax.set_xticks(places, [textwrap.fill(str(x), 12) for x in xs], fontsize=8)
    ax.margins(x=0.12)
