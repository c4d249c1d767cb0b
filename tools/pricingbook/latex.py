"""The book's tables in LaTeX that needs no package, cut to fit the page of a standard article."""

import math
import re
import textwrap

from pricingbook.table_files import MARKDOWN, plain_text
from pricinglib.book.tables import MINUS, Column
from pricinglib.textfiles import tex_text

# Sizes are counted in characters and lines of footnote type.
PAGE_WIDTH, PAGE_HEIGHT = 76, 42
GAP = 2  # between columns
HEADING_WIDTH = 11  # at which a heading wraps
TEXT_WIDTH = 22  # a column of longer text wraps, and gets at least this
_MARKUP = {"em_open": r"\emph{", "em_close": "}", "strong_open": r"\textbf{", "strong_close": "}"}
# The rules of booktabs are used if the document loads it.
_RULES = "".join(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom"))


def latex_table(table: list[Column], caption: str, label: str) -> str:
    """A chapter's table as a float. One too large for a page goes on in further floats."""
    first, *others = table
    groups = [[first]]
    for column in others:
        if len(groups[-1]) > 1 and _spare([*groups[-1], column]) < 0:
            groups.append([first])
        groups[-1].append(column)
    top = rf"\caption{{{_tex(caption)}}}" + f"\n\\label{{tab:{label}}}"
    floats = []
    for columns in groups:
        for tabular in _tabulars(columns):
            start = rf"\begin{{table}}[htbp]\centering\footnotesize\setlength{{\tabcolsep}}{{4pt}}{_RULES}"
            floats.append("\n".join([start, top, tabular, r"\end{table}", ""]))
            top = r"\textit{Continued}\par\smallskip"
    return "".join(floats)


def _tabulars(columns: list[Column]) -> list[str]:
    """As many rows to each as fit a page. A standard error and the paper's value stand under ours."""
    wrapping = [column for column in columns if _length(column) > TEXT_WIDTH]
    width = TEXT_WIDTH + _spare(columns) / max(len(wrapping), 1)
    sides = [
        rf"p{{{width / PAGE_WIDTH:.2f}\linewidth}}"
        if column in wrapping
        else "r"
        if column.is_numeric
        else "l"
        for column in columns
    ]
    pages: list[list[str]] = [[]]
    height = 0
    for cells in zip(*(column.cells for column in columns), strict=True):
        lines = [
            [_tex(cell.value) for cell in cells],
            [rf"{{\scriptsize $\pm${cell.error}}}" if cell.error else "" for cell in cells],
            [
                rf"{{\scriptsize {_tex(f'{column.source} {cell.paper}')}}}" if cell.paper else ""
                for column, cell in zip(columns, cells, strict=True)
            ],
        ]
        lines = [line for line in lines if any(line)]
        needed = len(lines) + max(math.floor(1.2 * _size(cell.value) / width) for cell in cells)
        if pages[-1] and height + needed > PAGE_HEIGHT:
            pages.append([])
            height = 0
        pages[-1] += map(_line, lines)
        height += needed
    head = [
        rf"\begin{{tabular}}{{{''.join(sides)}}}",
        r"\toprule",
        _line([_heading(c.heading) for c in columns]),
    ]
    return ["\n".join([*head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]) for rows in pages]


def _spare(columns: list[Column]) -> int:
    return PAGE_WIDTH - sum(min(_length(column), TEXT_WIDTH) + GAP for column in columns)


def _length(column: Column) -> int:
    texts = [text for c in column.cells for text in (c.value, f"+{c.error}", f"{column.source} {c.paper}")]
    return max(map(_size, [*texts, *_heading_lines(column.heading)]))


def _size(markdown: str) -> int:
    """In the width of a digit. A command of TeX draws about one sign, and capitals are wider."""
    text = re.sub(r"[${}_^]", "", re.sub(r"\\[a-zA-Z]+", "X", plain_text(markdown)))
    return len(text) + math.ceil(sum(letter.isupper() or letter in f"%{MINUS}" for letter in text) / 2)


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading_lines(heading: str) -> list[str]:
    """A formula is never broken."""
    unbroken = re.sub(r"\$.*?\$", lambda formula: formula[0].replace(" ", "\0"), heading)
    lines = textwrap.wrap(unbroken, HEADING_WIDTH, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _heading(heading: str) -> str:
    lines = list(map(_tex, _heading_lines(heading)))
    return r"\shortstack{" + r"\\".join(lines) + "}" if len(lines) > 1 else "".join(lines)


def _tex(markdown: str) -> str:
    pieces = []
    for token in MARKDOWN.parseInline(markdown)[0].children or ():
        if token.type == "math_inline":
            pieces.append(f"${token.content}$")
        elif token.type == "code_inline":
            pieces.append(rf"\texttt{{{tex_text(token.content)}}}")
        elif token.type == "text":
            pieces.append(tex_text(token.content))
        else:
            pieces.append(_MARKUP.get(token.type, ""))
    return "".join(pieces)
