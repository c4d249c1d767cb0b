"""The book's tables in LaTeX that needs no package."""

import html
import math
import textwrap

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from pricinglib.book.tables import MINUS, ResultsTable

MOST_COLUMNS, MOST_ROWS = 6, 18  # of one float
LONG_LABEL = 28  # characters, beyond which the first column wraps
LINE = 72  # characters of small type across an article's page
_SYMBOLS = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {mark: f"${mark}$" for mark in "<>|"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "[": "{[}",
        "*": "{*}",
    }
    | {MINUS: "$-$", "±": r"$\pm$", "τ": r"$\tau$", "σ": r"$\sigma$", "≤": r"$\leq$", "≥": r"$\geq$"}
    | {"\N{NO-BREAK SPACE}": "~"}
)
_MARKUP = {"em_open": r"\emph{", "em_close": "}", "strong_open": r"\textbf{", "strong_close": "}"}
_MARKDOWN = MarkdownIt().use(dollarmath_plugin)
# The rules of booktabs are used if the document loads it.
_RULES = "".join(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom"))


def latex_table(layout: ResultsTable, caption: str) -> str:
    """A float without its label. A table too wide or too long for a page goes on in further floats."""
    count = len(layout.header) - 1
    across = math.ceil(count / math.ceil(count / MOST_COLUMNS))
    floats: list[str] = []
    for left in range(0, count, across):
        header = [layout.header[0], *layout.header[1 + left :][:across]]
        rows = [(label, cells[left:][:across]) for label, cells in layout.rows]
        rows = [(label, cells) for label, cells in rows if any(cell.value for cell in cells)]
        for top in range(0, len(rows), MOST_ROWS):
            floats.append(_part(ResultsTable(header, rows[top:][:MOST_ROWS]), "" if floats else caption))
    return "\n".join(floats)


def _part(layout: ResultsTable, caption: str) -> str:
    """Each standard error stands under its value."""
    wraps = max(len(label) for label, _ in layout.rows) > LONG_LABEL
    columns = (r"p{0.36\linewidth}" if wraps else "l") + "r" * (len(layout.header) - 1)
    lines = [_line([_heading(name) for name in layout.header]), r"\midrule"]
    for label, cells in layout.rows:
        lines.append(_line([r"\raggedright " * wraps + _tex(label), *(_tex(cell.value) for cell in cells)]))
        if any(cell.error for cell in cells):
            errors = [rf"{{\scriptsize $\pm${cell.error}}}" if cell.error else "" for cell in cells]
            lines.append(_line(["", *errors]))
    table = _float(columns, lines, caption)
    return (
        table.replace(r"\small", r"\small\setlength{\tabcolsep}{3pt}", 1) if len(layout.header) > 5 else table
    )


def latex_frame(markdown: str, caption: str) -> str:
    """The same for a table as `frame_table` wrote it. Columns of long text share the page's width."""
    header, rule, *body = (line[2:-2].split(" | ") for line in markdown.splitlines())
    header = [html.unescape(name) for name in header]
    lengths = [
        max([min(len(name), 11), *map(len, name.split()), *(len(html.unescape(row[k])) for row in body)])
        for k, name in enumerate(header)
    ]
    long = [length for length in lengths if length > LONG_LABEL]
    fixed = sum(lengths) - sum(long) + 2 * len(lengths)
    is_crowded = fixed + 20 * len(long) > LINE
    spare = max(0.15 * len(long), 0.97 - fixed / (LINE * (1.4 if is_crowded else 1)))
    columns = [
        rf"p{{{spare / 2 * (length / sum(long) + 1 / len(long)):.2f}\linewidth}}"
        if length in long
        else "lr"[side.endswith(":")]
        for length, side in zip(lengths, rule, strict=True)
    ]
    lines = [_line(list(map(_heading, header))), r"\midrule", *(_line(list(map(_tex, row))) for row in body)]
    table = _float("".join(columns), lines, caption)
    return table.replace(r"\small", r"\scriptsize\setlength{\tabcolsep}{3pt}", 1) if is_crowded else table


def _float(columns: str, lines: list[str], caption: str) -> str:
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            rf"\centering\small{_RULES}",
            rf"\caption{{{_tex(caption)}}}" if caption else r"\textit{Continued}\par\smallskip",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            *lines,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def labelled(exhibit: str, tables: list[str]) -> str:
    """An exhibit's file. Its first table is `tab:EXHIBIT`, a second `tab:EXHIBIT-2`, and so on."""
    labels = [f"tab:{exhibit}", *(f"tab:{exhibit}-{place}" for place in range(2, len(tables) + 1))]
    start = "\n" + r"\begin{tabular}"
    return "\n".join(
        table.replace(start, f"\n\\label{{{label}}}{start}", 1) + "\n"
        for label, table in zip(labels, tables, strict=True)
    )


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(name: str) -> str:
    parts = [name] if "$" in name else textwrap.wrap(name, 11, break_long_words=False)
    return r"\shortstack{" + r"\\".join(map(_tex, parts)) + "}" if len(parts) > 1 else _tex(name)


def _tex(markdown: str) -> str:
    pieces = []
    for token in _MARKDOWN.parseInline(markdown)[0].children or ():
        if token.type == "math_inline":
            pieces.append(f"${token.content}$")
        elif token.type == "code_inline":
            pieces.append(rf"\texttt{{{token.content.translate(_SYMBOLS)}}}")
        elif token.type == "text":
            pieces.append(token.content.translate(_SYMBOLS))
        else:
            pieces.append(_MARKUP.get(token.type, ""))
    return "".join(pieces)
