"""The `audit`, `plan` and `readout` subcommands. Nothing heavy is imported until one of them runs."""

import argparse
import sys
import textwrap
import warnings
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

LIMIT = "A history cannot rule out prices that were set in response to demand."
_COLUMNS = {
    "week": "the date or period number",
    "price": "the price of one unit",
    "quantity": "the units sold",
    "revenue": "the money taken, in place of price or quantity",
    "promo": "the promotion flag",
    "cost": "the cost of one unit",
    "margin": "the margin, as a share or percentage of price",
    "base-price": "the price before promotions",
    "multiple": "how many items the price is for",
    "year": "the year, where period numbers start again",
}
_LISTS = {
    "unit": ("unit", "the product"),
    "region": ("region", "the store, zone or market"),
    "control": ("controls", "a further control"),
    "group": ("groups", "a brand or category to pool by"),
    "ignore": ("ignore", "a column to leave out"),
}


def add_commands(commands: Any) -> None:
    audit = _command(commands, "audit", "give a verdict on each product's elasticity in a sales file")
    audit.set_defaults(action=partial(_run, "audit.audit", "audit"))
    plan = _command(commands, "plan", "size a randomised price test from a sales file")
    test = plan.add_argument_group("the test")
    test.add_argument("--step", type=float, metavar="X", help="price change either way (default: 0.05)")
    test.add_argument("--test-regions", type=int, metavar="N", help="fix the number of regions")
    test.add_argument("--test-weeks", type=int, metavar="N", help="fix the number of periods")
    test.add_argument("--hold", type=int, metavar="N", help="periods at each price (default: the horizon)")
    test.add_argument("--start", metavar="DATE", help="such as 2027-01-31 (default: the next period)")
    test.add_argument(
        "--product", action="append", metavar="NAME", help="plan only this one; may be repeated"
    )
    plan.set_defaults(action=partial(_run, "price_test.planning", "plan"))
    readout = _command(commands, "readout", "estimate each tested product's elasticity after a price test")
    readout.add_argument(
        "--schedule",
        type=Path,
        action="append",
        required=True,
        metavar="FILE",
        help="the test's price factors; may be repeated",
    )
    readout.usage = "%(prog)s FILE --schedule FILE [options]"
    readout.set_defaults(action=partial(_run, "price_test.readout", "readout"))
    for command in (audit, readout):
        command.add_argument(
            "--change", type=float, metavar="X", help="price change to weigh (default: 0.05)"
        )


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command = commands.add_parser(name, help=summary, description=summary, usage="%(prog)s FILE [options]")
    out = f"pricinglib-{name}"
    command.add_argument("source", type=Path, metavar="FILE", help="CSV, TSV, Excel or Parquet")
    command.add_argument("--out", type=Path, default=Path(out), metavar="DIR", help=f"default: {out}")
    command.add_argument("--width", type=float, metavar="X", help="widest decisive interval (default: 0.6)")
    command.add_argument(
        "--horizon", type=int, metavar="N", help="periods for demand to settle (default: about a quarter)"
    )
    command.add_argument("--level", type=float, metavar="X", help="of the intervals (default: 0.95)")
    command.add_argument("--seed", type=int, metavar="N", help="root of every random draw (default: 0)")
    command.add_argument("--jobs", type=int, metavar="N", help="worker processes (default: one per core)")
    columns = command.add_argument_group("columns, where their names leave a doubt")
    for role, meaning in _COLUMNS.items():
        columns.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    for flag, (dest, meaning) in _LISTS.items():
        columns.add_argument(
            f"--{flag}", dest=dest, action="append", metavar="COLUMN", help=f"{meaning}; may be repeated"
        )
    cells = command.add_argument_group("cells, where the file leaves a doubt")
    cells.add_argument("--date-order", metavar="ORDER", help="dmy, mdy or ymd")
    cells.add_argument("--week-start", metavar="DAY", help="for summing days to weeks (default: monday)")
    cells.add_argument("--frequency", metavar="NAME", help="week, 2-week, 4-week, month, quarter or year")
    cells.add_argument("--decimal", metavar="MARK", help="a point or a comma")
    cells.add_argument("--sheet", metavar="NAME", help="the workbook's sheet")
    cells.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    return command


def _run(module: str, function: str, arguments: argparse.Namespace) -> None:
    from pricingaudit.sales.ledger import ReadingDoubt
    from pricinglib.output import check_output

    home = import_module(f"pricingaudit.{module}")
    check_output(arguments.out.expanduser(), home.FILES)
    given = {name: value for name, value in vars(arguments).items() if name not in ("action", "out")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReadingDoubt)  # printed below
        result = getattr(home, function)(
            **{name: value for name, value in given.items() if value is not None}
        )
    sales, ledger, paths = result.sales, result.sales.ledger, result.write(arguments.out)
    lines = [
        f"Read {ledger.rows:,} rows from {sales.name}.",
        *(f"  {role}: {name}" for role, name in sales.roles.items()),
        *ledger.notes,
        *(f"Dropped {count:,}: {reason}." for reason, count in ledger.dropped.items()),
        *(textwrap.fill(f"Warning: {warning}", 110, subsequent_indent="  ") for warning in ledger.warnings),
        f"\n{result!r}\n",
        *(f"Wrote {path}" for path in paths),
    ]
    if function != "readout":
        lines += ["", LIMIT if function == "audit" else result._closing(arguments.out)]
    encoding = sys.stdout.encoding or "utf-8"  # a console may lack the letters of a product's name
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
