"""Figures that fit any number of learners and intervals."""

import itertools
import math
from collections.abc import Collection
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pricinglib import style
from pricinglib.book.names import label

WIDTH = 7.5


def panels(names: Collection[str], height: float, **options: Any) -> tuple[Figure, dict[str, Axes]]:
    """A titled chart for each name, two to a row of `height` inches. `options` go to `plt.subplots`."""
    columns = min(len(names), 2)
    rows = math.ceil(len(names) / columns)
    size = WIDTH, height * (1 + 0.8 * (rows - 1))
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False, **options)
    for spare in grid.flat[len(names) :]:
        spare.remove()
    axes = dict(zip(names, grid.flat, strict=False))
    for name, ax in axes.items():
        ax.set_title(label(name))
        ax.tick_params(labelbottom=True)
    return figure, axes


def colours(names: Collection[str]) -> dict[str, str]:
    """The book's own methods keep their colours in every figure."""
    spare = itertools.cycle([style.PURPLE, style.RED, style.SKY, style.INK, style.GREY])
    return {name: style.METHOD_COLOURS.get(name) or next(spare) for name in names}


def looks(names: Collection[Any]) -> dict[Any, dict[str, str]]:
    """A different marker and colour for each name, as keywords of `plot`."""
    pairs = zip(itertools.cycle("os^Dv<>PX*h"), itertools.cycle([*style.PALETTE, style.GREY, style.INK]))
    return {name: {"marker": m, "color": c} for name, (m, c) in zip(names, pairs, strict=False)}


def draw_intervals(ax: Axes, results: pd.DataFrame, truth: Any = None, place: Any = None) -> None:
    """A line from `lower` to `upper` for each row, with a dot at its `estimate`, hollow if it misses."""
    rows = results.assign(place=range(1, len(results) + 1) if place is None else place)
    kinds = [(rows, style.BLUE, style.BLUE, "")]
    if truth is not None:
        held = (rows["lower"] <= truth) & (truth <= rows["upper"])
        kinds = [(rows[held], style.BLUE, style.BLUE, "Holds the truth")]
        kinds.append((rows[~held], style.RED, "white", "Misses it"))
    for chosen, colour, face, name in kinds:
        ax.vlines(chosen["place"], chosen["lower"], chosen["upper"], colour)
        ax.plot(chosen["place"], chosen["estimate"], "o", ms=4, color=colour, mfc=face, label=name)
    ax.set(ylabel="Elasticity", xticks=[])
    ax.grid(axis="x", visible=False)
