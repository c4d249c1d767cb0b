"""A chapter's link to the book: it checks the parameters, and shows tables, figures and computed prose.

Outputs are plain Markdown and PNG, so that an executed notebook reads well by itself. Their metadata,
under "pricinglib", tells the build how to number them and which results to file.
"""

import base64
import inspect
import io
import json
import math
import os
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from pricinglib import style
from pricinglib.book import paper, tables, wording
from pricinglib.book.contents import check_names
from pricinglib.book.market_and_methods import settle
from pricinglib.book.names import named
from pricinglib.book.parameters import SHARED, WHERE_TO_RUN, Rule, running_notebook, written
from pricinglib.book.trial import describe_own, is_learner, regions_differ, try_methods
from pricinglib.book.watch import watch, without_traceback
from pricinglib.errors import InputError
from pricinglib.montecarlo.workers import DEFAULTS
from pricinglib.process import FIGURES_VARIABLE
from pricinglib.resources import SOURCES
from pricinglib.simulation.scenario import Scenario


class Chapter:
    """`scenario` holds the generator's keywords, and `learners` and `intervals` the methods by name.

    `cross_fitted` holds those of the `learners` that have folds of weeks, or else the sieve. `generator` is
    the user's own or None, and `region_effects` says whether its regions need levels. `percent` is the
    intervals' level as text, and `z` its normal quantile as tables print it.
    """

    def __init__(self, name: str, namespace: MutableMapping[str, Any], /, **rules: Rule) -> None:
        """Check the notebook's parameters, and describe its market. `rules` adds the chapter's own limits."""
        declared, injected = running_notebook(namespace)
        unused = [given for given in injected if given not in declared]
        if (SOURCES / "chapters" / f"{name}.ipynb").is_file():  # so a default may be edited, and be wrong
            rules = {given: SHARED[given] for given in declared if given in SHARED} | rules
        try:
            check_names(unused, declared)
            study = settle(namespace, declared, rules)
            self.scenario, self.generator = study.scenario or Scenario(), study.generator
            usual = declared["learners"].default if "learners" in declared else ()
            self._trial = try_methods(study.learners, self.generator or self.scenario, usual or ())
        except InputError as error:
            without_traceback(error)
            raise
        values = {given: namespace[given] for given in declared if given in namespace}
        self.name, self.learners, self.intervals = name, self._trial.usable, study.intervals
        learners = {given: method for given, method in self.learners.items() if is_learner(method)}
        self.cross_fitted = learners or {"sieve": "sieve"}
        self.region_effects = bool(self.generator and regions_differ(self.generator.draw(0, 0)))
        self._departures = self.scenario.departures
        self.comparable = not self._departures and not self.generator
        self._namespace, self._parameters = namespace, list(values)
        self._withheld: set[str] = set()
        self._level = values["level"] if isinstance(values.get("level"), float) else paper.LEVEL
        self._threshold = values.get("threshold", paper.THRESHOLD)
        self.percent = wording.percent(self._level)
        self.z = wording.normal_quantile(self._level)
        DEFAULTS.jobs, DEFAULTS.scheduler = namespace.get("jobs", 0), namespace.get("scheduler", "")
        plt.rcParams.update(style.RC)

        recorded = {key: value for key, value in values.items() if key not in (*WHERE_TO_RUN, "results")}
        recorded |= {key: list(recorded[key]) for key in ("learners", "intervals") if key in recorded}
        _show("", chapter=name, parameters=json.loads(json.dumps(recorded, default=str)))
        if self.generator:
            self.say(describe_own(self.generator.name, self.generator.draw(0, 0)))
        elif study.scenario:
            self.say(wording.describe(study.scenario))
        if unused:
            self.say(f"> This chapter has no use for {tables.in_code(unused)}, which other chapters take.")
        for note in [*study.notes, *self._trial.remarks.values()]:
            self.say(f"> {note}")

    def watch_parameters(self) -> None:
        """End a set-up cell with this, and it runs again by itself when a reader changes a parameter."""
        if (shell := get_ipython()) and shell.user_ns is self._namespace:
            watch(shell, self._parameters)

    def varies(self, *settings: str) -> None:
        """Name the generator's settings that the chapter's own grid replaces in what the paper reports."""
        self._departures = {name: pair for name, pair in self._departures.items() if name not in settings}

    def paper_used(self, *exhibits: str, **settings: Any) -> None:
        """Name the paper's settings. Under any others its values are withheld, and the reader is told.

        The market, the level and the threshold need no naming. With `exhibits`, only those are concerned.
        """
        if self.generator:
            return
        found = {name: (self._namespace[name], value) for name, value in settings.items()}
        changed = {name: pair for name, pair in found.items() if pair[0] != pair[1]}
        if exhibits:
            self._withheld.update(exhibits if changed else ())
            if changed and self.comparable:
                self.say(f"> **{_differences(changed)}**, so the tables concerned omit the paper's values.")
            return
        changed = self._departures | changed
        self.comparable = not changed
        judging = {"level": (self._level, paper.LEVEL), "threshold": (self._threshold, paper.THRESHOLD)}
        if changed:
            self.say(
                f"> **These are not the paper's settings:** {_differences(changed)}. "
                "The comparison with the paper no longer applies, so the tables leave its values out."
            )
        elif changed := {name: pair for name, pair in judging.items() if pair[0] != pair[1]}:
            self.say(
                f"> Here {_differences(changed)}, so the tables omit the paper's values where that matters."
            )

    def compares(self, exhibit: str, quantity: str = "") -> bool:
        """Whether the paper's value may stand beside ours."""
        applies = paper.still_applies(quantity, self._level, self._threshold)
        return self.comparable and exhibit not in self._withheld and applies

    def say(self, markdown: str) -> None:
        """Prose that holds computed numbers."""
        _show(inspect.cleandoc(markdown))

    def answer(self, markdown: str) -> None:
        """What a solution found, in a fold of its own, since Jupyter opens the output of a cell that runs."""
        found = inspect.cleandoc(markdown)
        _show(f"<details><summary>Show the answer</summary>\n\n{found}\n\n</details>", answer=found)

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
        printed = paper.paper_values()["printed"].get(exhibit, pd.Series()).to_dict()
        printed = {key: value for key, value in printed.items() if self.compares(exhibit, key[1])}
        parts = {part for key in summary.index for part in "/".join(map(str, key)).split("/")}
        compares_methods = not parts.isdisjoint(self.learners)
        for method, remark in self._trial.remarks.items():
            is_absent = compares_methods and method in self._trial.refused
            if is_absent:
                blank = dict.fromkeys(summary.index.unique("quantity"), math.nan)
                summary = pd.concat([summary, tables.tidy({method: blank})])
            if is_absent or method in parts or named(method) in caption:
                caption += f" {remark}"
        layout = tables.lay_out(summary, printed, labels or {}, heading, digits)
        if "failed" in summary and (failed := int(summary["failed"].max())):
            caption += (
                f" Up to {wording.counted(failed, 'replication')} in a row gave no estimate, as when the "
                "price never moves. These are left out, and a row with no others shows n/a."
            )
        _show_table(tables.summary_table(layout, source), caption, **self._filed(exhibit, summary))

    def record(self, exhibit: str, summary: pd.DataFrame) -> None:
        """File results that the chapter shows in another form, such as a figure."""
        body = tables.summary_table(tables.lay_out(summary, {}, {}, "", 3), "")
        caption = f"{tables.escape(exhibit.replace('_', ' ').capitalize())}, from the chapter `{self.name}`."
        _show("", unshown_table=body, caption=caption, **self._filed(exhibit, summary))

    def frame(
        self,
        frame: pd.DataFrame,
        caption: str,
        *,
        digits: tables.Digits = 3,
        markdown: bool = False,
        name: str = "",
    ) -> None:
        """Show any DataFrame as a numbered table. Its text is escaped, unless it is your own `markdown`.

        With a `name`, other pages can link to `#table-NAME`.
        """
        _show_table(tables.frame_table(frame, digits, markdown), caption, name=name)

    def figure(self, name: str, figure: Figure, caption: str, *, alt: str) -> None:
        """Show a numbered figure. `run` and `build` also write it to `figures/CHAPTER-NAME.pdf`."""
        image = io.BytesIO()
        figure.savefig(image, format="png", metadata={"Software": None})
        plt.close(figure)
        if folder := os.environ.get(FIGURES_VARIABLE):
            _write_pdf(figure, Path(folder) / f"{self.name}-{name}.pdf")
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
        """File what an experiment took, for the scorecard. The page is told only of failures."""
        seconds, reasons = runs.attrs["seconds"], runs["failure"][runs["failure"] != ""]
        replications, failed, said = int(runs["replication"].nunique()), len(reasons), ""
        if failed:
            reason = tables.escape(reasons.iloc[0].partition(": ")[2])
            said = (
                f'<small class="se">{unit_panels:,} unit-panels took {seconds:,.1f} seconds, and '
                f"{wording.counted(failed, 'replication')} failed. The first said: {reason}</small>"
            )
        _show(
            said,
            cost={
                "experiment": experiment,
                "chapter": self.name,
                "replications": replications,
                "unit_panels": int(unit_panels),
                "failed": failed,
                "seconds": seconds,
            },
        )

    def _filed(self, exhibit: str, summary: pd.DataFrame) -> dict[str, Any]:
        numbers = summary.reindex(columns=["value", "se", "draws"]).astype(float)
        results = [
            {"exhibit": exhibit, "chapter": self.name, "comparable": self.compares(exhibit, quantity)}
            | {"row": row, "quantity": quantity}
            | {name: value if math.isfinite(value) else None for name, value in found.items()}
            for (row, quantity), found in numbers.to_dict("index").items()
        ]
        return {"results": results} if results else {}


def _write_pdf(figure: Figure, path: Path) -> None:
    """The figure keeps the layout of its PNG. Journals refuse matplotlib's default font type, 3."""
    with plt.rc_context({"pdf.fonttype": 42, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        figure.savefig(path, metadata={"CreationDate": None})


def _differences(changed: Mapping[str, tuple[Any, Any]]) -> str:
    if len(changed) > 1:
        return f"{tables.in_code(changed)} differ from the paper's"
    ((name, pair),) = changed.items()
    ours, its = ("none" if value is None else tables.escape(written(value)) for value in pair)
    return f"`{name}` is {ours}, where the paper has {its}"


def _show_table(body: str, caption: str, **about: Any) -> None:
    caption = " ".join(caption.split())
    _show(f"*{caption}*\n\n{body}", table=body, caption=caption, **about)


def _show(markdown: str, **about: Any) -> None:
    display({"text/markdown": markdown}, metadata={"pricinglib": about}, raw=True)
