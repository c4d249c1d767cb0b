"""Finished results on disk.

Each function has a folder, named by its fingerprint. Each batch of results is one JSON file, written
atomically and named by its own checksum: a damaged file is recognised, and writers never conflict.
"""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from pricinglib.atomic import write_atomically
from pricinglib.errors import warn
from pricinglib.montecarlo.outcome import dumps, loads


def cache_root() -> Path:
    return Path(os.environ.get("PRICINGLIB_CACHE") or user_cache_path("pricinglib")).expanduser().resolve()


class Store:
    """One function's results, by the key of each task."""

    def __init__(self, fingerprint: str) -> None:
        self.folder = cache_root() / fingerprint[:32]
        self.writable = True

    def stop(self, reason: str) -> None:
        """Given a reason, save no more, and say so once."""
        if reason and self.writable:
            self.writable = False
            warn(f"Results are not being cached: {reason}.")

    def load(self) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for path in self.folder.glob("*.json"):
            with contextlib.suppress(OSError, ValueError):
                content = path.read_bytes()
                if path.name == self._name(content):
                    entries.update(loads(content))
                else:
                    path.unlink()
        return entries

    def save(self, entries: dict[str, Any]) -> None:
        if not entries or not self.writable:
            return
        content = dumps(entries).encode()
        try:
            write_atomically(self.folder / self._name(content), content)
        except OSError as error:
            self.stop(f"{error}. Set PRICINGLIB_CACHE to a writable folder")

    def _name(self, content: bytes) -> str:
        return hashlib.sha256(self.folder.name.encode() + content).hexdigest()[:32] + ".json"
