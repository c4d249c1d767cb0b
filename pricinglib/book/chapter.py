"""A chapter's link to the book: it checks the parameters, and shows tables, figures and computed prose.

Outputs are plain Markdown and PNG, so that an executed notebook reads well by itself. Their metadata,
under "pricinglib", tells the build how to number them and which results to file.
"""

import base64
import inspect
import io
import math
from collections.abc import Mapping, MutableMapping
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from pricinglib import style
from pricinglib.book import tables
from pricinglib.book.paper import paper_values
from pricinglib.book.parameters import Rule, apply_rules
from pricinglib.montecarlo.workers import DEFAULTS


class Chapter:
    def __init__(self, name: str, namespace: MutableMapping[str, Any], /, **rules: Rule) -> None:
        """Check the notebook's parameters by `rules`; `seed`, `jobs` and `scheduler` have theirs already."""
        apply_rules(namespace, rules)
        self.name = name
        self.comparable = True
        self._namespace = namespace
        DEFAULTS.jobs, DEFAULTS.scheduler = namespace.get("jobs", 0), namespace.get("scheduler", "")
        plt.rcParams.update(style.RC)

    def paper_used(self, **settings: Any) -> None:
        """Name the paper's settings. Under any others its values are withheld, and the reader is told."""
        changed = [
            f"`{name}` is {self._namespace[name]}, where the paper has {value}"
            for name, value in settings.items()
            if self._namespace[name] != value
        ]
        self.comparable = not changed
        if changed:
            self.say(
                f"> **These are not the paper's settings:** {tables.listing(changed)}. "
                "The comparison with the paper no longer applies, so the tables leave its values out."
            )

    def say(self, markdown: str) -> None:
        """Prose that holds computed numbers."""
        _show(tables.true_minus(inspect.cleandoc(markdown)))

    def table(
        self,
        exhibit: str,
        summary: pd.DataFrame,
        caption: str,
        *,
        labels: Mapping[str, str] | None = None,
        heading: str = "",
        digits: tables.Digits = 3,
        source: str = "paper",
    ) -> None:
        """Show results beside the paper's, and file them under `exhibit`.

        `summary` is indexed by row and quantity, with a `value` and, as from `summarise`, perhaps `se`,
        `draws` and `failed`. `labels` renames rows, their parts and quantities; `heading` tops the first
        column; `source` is the word put before each of the paper's values.
        """
        printed = paper_values()["printed"].get(exhibit, pd.Series()).to_dict() if self.comparable else {}
        body = tables.summary_table(summary, printed, source, labels or {}, heading, digits)
        if "failed" in summary and (failed := int(summary["failed"].max())):
            caption += f" Up to {failed} replications per row gave no estimate, and are left out."
        _show_table(body, caption, results=self._results(exhibit, summary))

    def record(self, exhibit: str, summary: pd.DataFrame) -> None:
        """File results that the chapter shows in another form, such as a figure."""
        _show("", results=self._results(exhibit, summary))

    def frame(
        self, frame: pd.DataFrame, caption: str, *, digits: tables.Digits = 3, markdown: bool = False
    ) -> None:
        """Show any DataFrame as a numbered table. Its text is escaped, unless it is your own `markdown`."""
        _show_table(tables.frame_table(frame, digits, markdown), caption)

    def figure(self, name: str, figure: Figure, caption: str, *, alt: str) -> None:
        """Show a numbered figure. The site holds it as `_images/CHAPTER-NAME.png`."""
        image = io.BytesIO()
        figure.savefig(image, format="png", metadata={"Software": None})
        plt.close(figure)
        alt, caption = " ".join(alt.split()), " ".join(caption.split())
        width = round(100 * figure.get_figwidth())
        about = {"figure": f"{self.name}-{name}", "caption": caption, "alt": alt, "width": width}
        display(
            {"image/png": base64.b64encode(image.getvalue()).decode(), "text/plain": alt},
            metadata={"image/png": {"width": width, "alt": alt}, "pricinglib": about},
            raw=True,
        )
        _show(f"*{caption}*", notebook_only=True)

    def cost(self, experiment: str, runs: pd.DataFrame, unit_panels: int) -> None:
        """Say what an experiment took, and file that for the table of replication counts."""
        seconds, failed = runs.attrs["seconds"], int((runs["failure"] != "").sum())
        replications = int(runs["replication"].nunique())
        _show(
            f'<small class="se">{unit_panels:,} unit-panels in {seconds:,.1f} seconds of processor time; '
            f"{failed or 'no'} replications failed.</small>",
            cost={
                "experiment": experiment,
                "chapter": self.name,
                "replications": replications,
                "unit_panels": int(unit_panels),
                "failed": failed,
                "seconds": seconds,
            },
        )

    def _results(self, exhibit: str, summary: pd.DataFrame) -> list[dict[str, Any]]:
        common = {"exhibit": exhibit, "chapter": self.name, "comparable": self.comparable}
        numbers = summary.reindex(columns=["value", "se", "draws"]).astype(float)
        return [
            {**common, "row": row, "quantity": quantity}
            | {name: value if math.isfinite(value) else None for name, value in found.items()}
            for (row, quantity), found in numbers.to_dict("index").items()
        ]


def _show_table(body: str, caption: str, **about: Any) -> None:
    caption = " ".join(caption.split())
    _show(f"*{caption}*\n\n{body}", table=body, caption=caption, **about)


def _show(markdown: str, **about: Any) -> None:
    display({"text/markdown": markdown}, metadata={"pricinglib": about}, raw=True)
