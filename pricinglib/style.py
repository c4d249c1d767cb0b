"""One look for every figure."""

import logging
from typing import Any

from cycler import cycler
from matplotlib.font_manager import fontManager

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY, INK = "#8C8C8C", "#222222"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
METHOD_COLOURS = {"gbr": BLUE, "sieve": ORANGE, "drift": GREEN}

# Matplotlib's own font has no Chinese, Japanese or Korean. It takes such letters from the next that has them.
_WIDER = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Yu Gothic", "PingFang SC"),
    *("Hiragino Sans GB", "Arial Unicode MS", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)
_INSTALLED = {font.name for font in fontManager.ttflist}
# Some have one weight only, which matplotlib would report for every bold label, in any script.
logging.getLogger("matplotlib.font_manager").addFilter(
    lambda record: not ("font weight" in record.msg and any(name in record.getMessage() for name in _WIDER))
)

# For matplotlib.rc_context or rcParams.update.
RC: Any = {
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "figure.figsize": (7.5, 3.8),
    "font.family": ["sans-serif", *(name for name in _WIDER if name in _INSTALLED)],
    "font.size": 10,
    "grid.color": "#EBEBEB",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.6,
    "savefig.dpi": 170,
    "text.color": INK,
}
