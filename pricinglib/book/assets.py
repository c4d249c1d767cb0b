"""The templates of the widgets that chapters show."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

TEMPLATES = Environment(
    loader=PackageLoader("pricinglib.book", "web"), autoescape=True, undefined=StrictUndefined
)


def fill(template: str, /, **values: Any) -> str:
    """A file of `web/`, with `values` escaped into it."""
    return TEMPLATES.get_template(template).render(values)
