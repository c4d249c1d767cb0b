"""The `pricinglib` command. Each subcommand imports its work only when it runs, so `--help` is instant."""

import argparse
import sys
from collections.abc import Sequence

from pricingaudit.commands import add_commands as add_audit_commands
from pricingbook.commands import add_commands as add_book_commands
from pricinglib import __version__
from pricinglib.errors import InputError
from pricinglib.process import start_quickly


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    start_quickly()
    try:
        arguments.action(arguments)
    except (InputError, OSError) as error:
        print(f"pricinglib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("pricinglib: interrupted. Run the same command again to resume.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pricinglib", description="Price elasticities from short panels: the book and its tools."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_book_commands(commands)
    add_audit_commands(commands)
    return parser
