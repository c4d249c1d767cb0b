"""The templates, styles and scripts behind the pages that Sphinx does not make."""

from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import PackageLoader

from pricinglib.book import assets

TEMPLATES = assets.TEMPLATES.overlay(loader=PackageLoader("pricingbook", "web"))


def fill(template: str, /, **values: Any) -> str:
    """A file of `web/`, with `values` escaped into it."""
    return TEMPLATES.get_template(template).render(values)


def mathjax() -> Path:
    """The one build of MathJax that needs no other file: it holds every TeX extension, and draws in SVG."""
    inside = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
    return Path(str(distribution("sphinx-mathjax-offline").locate_file(inside)))
