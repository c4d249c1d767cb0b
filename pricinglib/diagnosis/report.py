"""What `diagnose` found: as a table with a verdict, as a figure, and as LaTeX."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pricinglib.book.tables import format_number
from pricinglib.book.wording import num, pct, percent
from pricinglib.errors import NotIdentifiedError
from pricinglib.phrases import listing, plural
from pricinglib.textfiles import tex_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The table's columns with their headings, in the two parts in which it is shown.
PARTS = {
    "Real panel": {
        "elasticity": "Estimate",
        "lower": "From",
        "upper": "To",
        "width": "Width",
        "placebo_coverage": "Placebos",
    },
    "Replays": {
        "bias": "Bias",
        "sigma_w": "Within",
        "sigma_b": "Between",
        "between_share": "Share",
        "coverage": "Covers",
        "replay_width": "Width",
    },
}
COLUMNS = ["elasticity", "lower", "upper", "width", *PARTS["Replays"], "placebo_coverage"]
NAME_WIDTH = 26  # the small letters of a method's name that fit beside the numbers on a printed page
MOST_DESIGNS_DRAWN = 40


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """`table` has a row for each method.

    Its `elasticity`, `lower`, `upper` and `width` are those of the real panel. From the replays come the
    `bias`, the error's spreads within and between designs (`sigma_w`, `sigma_b`), the `between_share` of its
    variance, the `coverage` and the mean `replay_width`. Last is the `placebo_coverage`.

    `runs` has every drawn panel's result, `controls` what each method held fixed, and `notes` the reason for
    any missing answer. `truth` is the elasticity in the replays and the placebos.
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    controls: dict[str, str]
    notes: dict[str, str]
    truth: float
    level: float
    designs: int
    shocks: int

    @property
    def verdict(self) -> str:
        """Whose coverage is clearly short, by two standard errors, and which other is the narrowest."""
        floor = round(self.level - 2 * math.sqrt(self.level * (1 - self.level) / self.designs), 2)
        worst = self.table[["coverage", "placebo_coverage"]].min(axis=1, skipna=False).dropna()
        worst = worst.map(round, ndigits=2)  # as the table shows it
        passed, short = self.table.loc[worst.index[worst >= floor]], worst[worst < floor]
        said = [f"No {percent(self.level)} interval passes the check on this panel."]
        if len(passed):
            best = f"The narrowest on the real prices is that of {passed['width'].idxmin()}, at"
            said = [
                f"The {percent(self.level)} interval passes the check with {listing(passed.index)}.",
                f"{best if len(passed) > 1 else 'Its real width is'} {num(passed['width'].min())}.",
            ]
        if passed["lower"].max() > passed["upper"].min():
            said.append(
                f"But the real intervals of {passed['upper'].idxmin()} and {passed['lower'].idxmax()} do not "
                "overlap. That points to something which a replay leaves out, such as prices that follow "
                "demand, or a response that is not one number."
            )
        if len(short):
            shares = listing(f"{name} ({pct(share)})" for name, share in short.items())
            said.append(f"The truth is held too seldom with {shares}.")
        needed = f"To pass is to cover {pct(floor)} of the replays and of the placebos"
        return f"{' '.join(said)} {needed}, since {self.designs} designs cannot detect a smaller shortfall."

    def plot(self) -> "Figure":
        """Draw each method's intervals on the replays, grouped by design, against the truth.

        >>> import pricinglib as pl
        >>> len(pl.diagnose(pl.simulate(1, 2), ["drift", "two_way"], designs=4, shocks=2).plot().axes)
        2
        """
        import matplotlib.pyplot as plt

        from pricinglib import style

        if "covered" not in self.runs:
            raise NotIdentifiedError(f"There is nothing to draw. {' '.join(self._remarks()[1:])}")
        drawn = self.runs.query(f"panel == 'drawn' and failure == '' and replication < {MOST_DESIGNS_DRAWN}")
        methods = drawn.groupby("method", sort=False)
        with plt.rc_context(style.RC):
            size = 7.5, 0.9 + 1.5 * len(methods)
            figure, axes = plt.subplots(len(methods), sharex=True, sharey=True, squeeze=False, figsize=size)
            for ax, (name, own) in zip(axes.flat, methods, strict=True):
                place = own["replication"] + 0.6 * own.groupby("replication").cumcount() / self.shocks + 0.75
                colours = np.where(own["covered"], style.BLUE, style.RED)
                ax.vlines(place, own["lower"], own["upper"], color=colours, linewidth=1)
                ax.axhline(self.truth, color=style.INK, linestyle="--", linewidth=1)
                ax.set_title(name, parse_math=False)
                ax.set_ylabel("Elasticity")
            ax.locator_params(axis="x", integer=True)
            ax.set_xlabel("Design. Each line is one interval, and a red one misses the dashed truth")
        plt.close(figure)  # or a notebook would show it twice
        return figure

    def to_latex(self) -> str:
        """The table as one float that fits the page of a standard article, and needs no package.

        >>> import pricinglib as pl
        >>> report = pl.diagnose(pl.simulate(1, 2), ["drift", "two_way"], designs=4, shocks=2)
        >>> report.to_latex().count("begin{tabular}")
        1
        """
        lines = []
        for part in self._parts():
            rows = [[_wrapped(name), *cells] for name, *cells in part.itertuples()]
            rows.insert(0, [part.columns.name, *part])
            heading, *body = (" & ".join(map(tex_text, row)) + r" \\" for row in rows)
            lines += [heading, r"\hline", *body, r"\hline"]
        return "\n".join(
            [
                r"\begin{table}[htbp]\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                rf"\caption{{{tex_text(' '.join(self._remarks()))}}}\smallskip",
                r"\begin{tabular}{p{0.33\linewidth}rrrrrr}\hline",
                *lines,
                r"\end{tabular}",
                "\\end{table}\n",
            ]
        )

    def _parts(self) -> list[pd.DataFrame]:
        shown = self.table.map(format_number, digits=2)
        return [
            shown[list(headings)].rename(columns=headings).rename_axis(index=None, columns=title)
            for title, headings in PARTS.items()
        ]

    def _remarks(self) -> list[str]:
        about = (
            f"{percent(self.level)} intervals on the real panel, and on {self.designs} replayed designs of "
            f"{plural(self.shocks, 'shock')}, whose truth is {num(self.truth)}. Placebos is the coverage of "
            f"{self.designs} placebos on the real moves' own dates. Within and Between are the error's "
            "spreads within and between designs, and Share is the part of its variance that lies between."
        )
        groups = pd.Series(self.controls).pipe(lambda held: held.groupby(held, sort=False).groups)
        held = [f"Controls of {listing(names)}: {controls}." for controls, names in groups.items()]
        return [about, *held, *(f"{name}: {note}" for name, note in self.notes.items())]

    def __repr__(self) -> str:
        paragraphs = [textwrap.fill(text, 100) for text in (self.verdict, *self._remarks())]
        return "\n\n".join([*(part.to_string() for part in self._parts()), *paragraphs])

    def _repr_html_(self) -> str:
        verdict, *remarks = map(html.escape, (self.verdict, *self._remarks()))
        small = f"<p><small>{'<br>'.join(remarks)}</small></p>"
        # The classes keep MathJax from reading a name with dollar signs as a formula.
        table = "".join(part.to_html() for part in self._parts())
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}<p>{verdict}</p>{small}</div>'


def _wrapped(name: str) -> str:
    return textwrap.fill(name.replace("/", " / "), NAME_WIDTH if name.islower() else 2 * NAME_WIDTH // 3)
