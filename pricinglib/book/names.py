"""The one name of each method and interval, for prose, tables and figures."""

from collections.abc import Callable, Mapping

from pricinglib.estimation.methods import METHODS
from pricinglib.inference.intervals import INTERVALS


def named(method: str) -> str:
    """A method or an interval as it stands in a sentence, after "with". A user's own keeps its name."""
    row = METHODS.get(method) or INTERVALS.get(method)
    return row.label if row else f"`{method}`"


def label(key: str, labels: Mapping[str, str] | None = None, otherwise: Callable[[str], str] = str) -> str:
    """The same name as a heading or in a legend: "gbr/iid" is "Boosted trees, no clustering".

    `labels` renames any of the key's parts, and `otherwise` shows those that are not names of ours.
    """
    parts, shown = key.split("/"), []
    for place, part in enumerate(parts):
        follows_a_method = place and parts[place - 1] in METHODS  # "drift" names an interval too
        row = INTERVALS.get(part) if follows_a_method else METHODS.get(part) or INTERVALS.get(part)
        text = row.label.removeprefix("the ") if row else otherwise(part)
        shown.append((labels or {}).get(part, text[0].upper() + text[1:] if row and not place else text))
    return ", ".join(shown)
