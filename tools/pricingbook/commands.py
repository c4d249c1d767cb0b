"""The `build`, `run` and `sweep` subcommands. Nothing heavy is imported until one of them runs."""

import argparse
from pathlib import Path
from typing import Any


def add_commands(commands: Any) -> None:
    build = commands.add_parser("build", help="run every chapter and render the book")
    build.add_argument(
        "--profile",
        choices=("paper", "quick"),
        default="paper",
        help="the paper's replication counts, or few",
    )
    build.add_argument("--seed", type=int, metavar="N", help="the root seed of every chapter")
    build.add_argument(
        "--site-url", default="", metavar="URL",
        help="where the site will be served, so that its notebooks can install pricinglib from it",
    )  # fmt: skip
    build.add_argument("--repository", default="", metavar="URL", help="the public repository of the source")
    build.add_argument("--pdf", action="store_true", help="also write html/book.pdf; needs Chromium")
    _add_common_options(build, "_build")
    build.set_defaults(action=_build)

    run = commands.add_parser("run", help="run one chapter, with new parameters if you like")
    sweep = commands.add_parser(
        "sweep", help="run one chapter over a grid of parameters, and plot the results"
    )
    for command, action in ((run, _run), (sweep, _sweep)):
        command.add_argument(
            "chapter", metavar="CHAPTER", help="a chapter's name, such as decomposition, or a notebook's path"
        )
        command.set_defaults(action=action)
    sweep.add_argument(
        "-g", nargs="+", action="append", required=True, dest="grid", metavar=("NAME", "VALUE"),
        help="a parameter and the values to try; may be repeated",
    )  # fmt: skip
    _add_common_options(run, "_build/run")
    _add_common_options(sweep, "_build/sweep")


def _add_common_options(command: argparse.ArgumentParser, out: str) -> None:
    command.add_argument(
        "-f", type=Path, action="append", default=[], dest="files", metavar="SETTINGS.yml",
        help="read parameters from a YAML file",
    )  # fmt: skip
    command.add_argument(
        "-p", nargs=2, action="append", default=[], dest="parameters", metavar=("NAME", "VALUE"),
        help="set a parameter, over the file's value; may be repeated",
    )  # fmt: skip
    command.add_argument("--jobs", type=int, metavar="N", help="worker processes (default: one per core)")
    command.add_argument("--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler")
    command.add_argument("--out", type=Path, default=Path(out), metavar="DIR", help=f"default: {out}")


def _settings(arguments: argparse.Namespace) -> tuple[dict[str, object], dict[str, object]]:
    """Those from files, and those typed on the command line."""
    from pricingbook.settings import read_settings

    flags = {name: getattr(arguments, name, None) for name in ("seed", "jobs", "scheduler")}
    typed = {name: value for name, value in flags.items() if value is not None}
    return read_settings(arguments.files), typed | dict(arguments.parameters)


def _build(arguments: argparse.Namespace) -> None:
    from pricingbook.build import build_book

    filed, typed = _settings(arguments)
    asked = {name: getattr(arguments, name) for name in ("profile", "site_url", "repository", "pdf")}
    print(build_book(arguments.out, settings=filed | typed, **asked))


def _run(arguments: argparse.Namespace) -> None:
    from pricingbook.run import run_chapter

    filed, typed = _settings(arguments)
    print(run_chapter(arguments.chapter, typed, arguments.out, filed))


def _sweep(arguments: argparse.Namespace) -> None:
    from pricingbook.sweep import sweep_chapter

    print(sweep_chapter(arguments.chapter, arguments.grid, *_settings(arguments), arguments.out))
