"""The account of a reading: every row that was left out, and every choice that was made."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


@dataclass
class Ledger:
    """`notes` say how the file was understood; `warnings` say what could mislead."""

    rows: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
