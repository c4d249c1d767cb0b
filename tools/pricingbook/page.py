"""One executed notebook as a single HTML file that needs no other."""

import html
import re
from collections import Counter
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from pricingbook.assets import fill, mathjax
from pricingbook.results import notes_of

LINK_TO_A_NEIGHBOUR = re.compile(r'<a href="(?!https?:|mailto:|data:|#)[^"]*">(.*?)</a>', re.DOTALL)
WIDGET = "application/vnd.jupyter.widget-view+json"  # needs a running kernel
TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def render_page(notebook: Any, title: str) -> str:
    """Code folds and exhibits are numbered, as in the book. Links to other chapters become plain text."""
    numbers: Counter[str] = Counter()
    body = "\n".join(_cell(cell, numbers) for cell in in_page_order(notebook.cells))
    return fill(
        "page.html",
        title=title,
        body=body,
        mathjax=mathjax().read_text(encoding="utf-8") if 'class="math ' in body else "",
        light_code=HtmlFormatter(style="default").get_token_style_defs(".highlight"),
        dark_code=HtmlFormatter(style="github-dark").get_token_style_defs(".highlight"),
    )


def write_students_page(notebook: Any, folder: Path) -> None:
    """Nothing is written for a notebook that filed no students."""
    for note in notes_of(notebook):
        if "students" in note:
            page = fill("students.html", **note["students"])
            (folder / "students.html").write_text(page, encoding="utf-8")


def in_page_order(cells: list[Any]) -> list[Any]:
    """Cells tagged `show-first` follow the title, though they run after the code that they need."""
    return cells[:1] + sorted(cells[1:], key=lambda cell: "show-first" not in cell.metadata.get("tags", ()))


def _cell(cell: Any, numbers: Counter[str]) -> str:
    tags = cell.metadata.get("tags", ())
    if "remove-cell" in tags or cell.cell_type == "raw":
        return ""
    if cell.cell_type == "markdown":
        return as_html(cell.source)
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = "\n".join(_output(output, numbers) for output in cell.outputs)
    if "solution" in tags:
        return f'<details class="solution"><summary>Solution</summary>{code}{outputs}</details>'
    if "hide-input" in tags:
        code = f'<details class="code"><summary>Code</summary>{code}</details>'
    return outputs if "remove-input" in tags else code + outputs


def _output(output: Any, numbers: Counter[str]) -> str:
    about, data = output.get("metadata", {}).get("pricinglib", {}), output.get("data", {})
    if about.get("notebook_only") or WIDGET in data:
        return ""
    if "figure" in about:
        image = _image(data["image/png"], about["alt"], f'width="{about["width"]}"')
        return (
            f"<figure><div class='wide'>{image}</div>{_caption('Figure', about['caption'], numbers)}</figure>"
        )
    if "table" in about:
        return f"<figure>{_caption('Table', about['caption'], numbers)}{as_html(about['table'])}</figure>"
    if "text/html" in data:
        return f'<div class="wide">{data["text/html"]}</div>'
    if "text/markdown" in data:
        return as_html(data["text/markdown"])
    if "image/png" in data:
        return _image(data["image/png"], data.get("text/plain", ""))
    text = TERMINAL_COLOUR.sub("", output.get("text") or data.get("text/plain", ""))
    return f'<pre class="printed">{html.escape(text)}</pre>' if text else ""


def _image(png: str, alt: str, size: str = "") -> str:
    return f'<img alt="{html.escape(alt)}" {size} src="data:image/png;base64,{png}">'


def _caption(kind: str, caption: str, numbers: Counter[str]) -> str:
    numbers[kind] += 1
    return f"<figcaption>{as_html(f'**{kind} {numbers[kind]}.** {caption}')}</figcaption>"


def as_html(markdown: str) -> str:
    """Markdown as HTML, with its formulas marked for MathJax. Links to other files become plain text."""
    text = LINK_TO_A_NEIGHBOUR.sub(r"\1", _MARKDOWN.render(markdown))
    return text.replace("<table>", '<div class="wide"><table>').replace("</table>", "</table></div>")


def _tex(formula: str, options: dict[str, Any]) -> str:
    return html.escape(rf"\[{formula}\]" if options["display_mode"] else rf"\({formula}\)")


_MARKDOWN = (
    MarkdownIt().enable("table").use(anchors_plugin, max_level=3).use(dollarmath_plugin, renderer=_tex)
)
