"""Figures as PDF files. A kernel may leave drafts instead, for its idle parent to finish on another core."""

import contextlib
import pickle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure


def write_figure(figure: Figure, path: Path, as_draft: bool = False) -> None:
    """Write a closed figure whose layout is done."""
    # Journals refuse the default fonts, Type 3.
    with matplotlib.rc_context({"pdf.fonttype": 42, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        if as_draft and (draft := _draft_of(figure)):
            path.with_suffix(".part").write_bytes(draft)
            path.with_suffix(".part").replace(path.with_suffix(".draft"))
        else:
            figure.savefig(path, metadata={"CreationDate": None})


def _draft_of(figure: Figure) -> bytes:
    """Nothing, if the figure holds a function that only the notebook has."""
    settings: Any = matplotlib.rcParams
    with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
        draft = pickle.dumps((figure, {name: settings[name] for name in settings if name != "backend"}))
        return b"" if b"__main__" in draft else draft
    return b""


def finish_drafts(folder: Path) -> None:
    """The `folder` must be our own, since a draft is a pickle."""
    for draft in sorted(folder.glob("*.draft")):
        figure, settings = pickle.loads(draft.read_bytes())
        with matplotlib.rc_context(settings):
            write_figure(figure, draft.with_suffix(".pdf"))
        draft.unlink()
