"""Where a built site and its source will be found, if the builder says."""

import re
from dataclasses import dataclass
from urllib.parse import quote

from pricinglib.errors import InputError

_ADDRESS = re.compile(r"https?://(?:[\w.-]+|\[[0-9a-f:]+\])(?::\d+)?(?:/[\w.~%+@/-]*)?", re.IGNORECASE)
_ON_GITHUB = re.compile(r"https?://(?:www\.)?github\.com/([\w.-]+/[\w.-]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Addresses:
    """Neither ends in a slash, and either may be empty."""

    site: str = ""
    repository: str = ""

    @classmethod
    def given(cls, site: str, repository: str) -> "Addresses":
        site = _checked("--site-url", site, "https://example.org/book").removesuffix("/index.html")
        repository = _checked("--repository", repository, "https://github.com/OWNER/NAME")
        return cls(site, repository.removesuffix(".git"))

    def binder(self, page: str) -> str:
        """Binder builds a GitHub repository by its .binder folder, and opens one of its notebooks."""
        found = _ON_GITHUB.fullmatch(self.repository)
        notebook = quote(f"{page}.ipynb", safe="")
        return f"https://mybinder.org/v2/gh/{found[1]}/HEAD?labpath={notebook}" if found else ""


def _checked(flag: str, address: str, example: str) -> str:
    if address and not _ADDRESS.fullmatch(address):
        raise InputError(
            f"{flag} takes a web address such as {example}, with no space, password, ? or #. Correct it."
        )
    return address.rstrip("/")
