"""The account of a reading: every row that was left out, and every choice that was made."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricinglib.errors import PricingWarning

Kind = Literal["note", "warning", "doubt", "refusal"]


class ReadingDoubt(PricingWarning):
    """The file may not mean what it was taken to mean."""


@dataclass(frozen=True)
class Note:
    """Something said about a reading. It concerns the products in `units`, or all if that is empty.

    A "note" says how the file was understood, and a "warning" what to keep in mind. A "doubt" says that the
    reading may be wrong, so that no result from it is decisive. A "refusal" leaves a product no number.
    """

    code: str
    text: str
    kind: Kind = "note"
    units: tuple[str, ...] = ()

    def concerns(self, unit: str) -> bool:
        return not self.units or unit in self.units


@dataclass
class Ledger:
    """`entries` holds all that was said; `notes` and `warnings` give its text, the second with the doubts."""

    rows: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    entries: list[Note] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        return [entry.text for entry in self.entries if entry.kind == "note"]

    @property
    def warnings(self) -> list[str]:
        return [entry.text for entry in self.entries if entry.kind in ("warning", "doubt")]

    def note(self, code: str, text: str) -> None:
        self.entries.append(Note(code, text))

    def warn(self, code: str, text: str) -> None:
        self.entries.append(Note(code, text, "warning"))

    def doubt(self, code: str, text: str, units: Iterable[str] = ()) -> None:
        self.entries.append(Note(code, text, "doubt", tuple(units)))

    def refuse(self, code: str, text: str, unit: str) -> None:
        self.entries.append(Note(code, text, "refusal", (unit,)))

    def drop(self, frame: pd.DataFrame, reasons: dict[str, ArrayLike]) -> pd.DataFrame:
        """Apply one mask, counting each row under the first reason that it meets."""
        keep = np.ones(len(frame), dtype=bool)
        for reason, mask in reasons.items():
            hit = keep & np.asarray(mask, dtype=bool)
            if hit.any():
                self.dropped[reason] = self.dropped.get(reason, 0) + int(hit.sum())
                keep &= ~hit
        return frame if keep.all() else frame[keep]


def listed(names: Iterable[object], most: int = 8) -> str:
    """Quote a few names, each cut to a length that fits a message."""
    quoted = [repr(str(name)[:60]) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
