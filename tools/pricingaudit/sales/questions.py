"""Refusals that flags can answer, and the command that carries those flags."""

import os
import re
import shlex
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pricingaudit.sales.options import LISTS, Options
from pricinglib.errors import InputError


class Question(InputError):
    """`answer` holds the options to which the data point. The reader adds them to the message as a command.

    Where the data leave a choice, there is no answer: the text names the choices, and the user makes one.
    """

    def __init__(self, text: str, **answer: Any) -> None:
        super().__init__(text)
        self.answer = answer


def command_for(command: str, source: Any, options: Options, answer: dict[str, Any]) -> str:
    """The user's own command or call, with the answer added."""
    given = {name: value for name, value in options.given.items() if value not in answer.values()} | answer
    if isinstance(source, pd.DataFrame):
        return python_call(command, source, given)
    return command_line(command, source, given)


def python_call(function: str, source: Any, options: Mapping[str, Any]) -> str:
    first = "frame" if isinstance(source, pd.DataFrame) else repr(os.fspath(source))
    shown = {name: list(value) if isinstance(value, tuple) else value for name, value in options.items()}
    return f"pl.{function}({', '.join([first, *(f'{name}={value!r}' for name, value in shown.items())])})"


def command_line(command: str, source: Any, options: Mapping[str, Any]) -> str:
    """A command to paste, with a flag for each keyword that is not None."""
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else "FILE"
    words = ["pricinglib", command, _quoted(f"./{file}" if file.startswith("-") else file)]
    for name, given in options.items():
        flag = "--" + (name.removesuffix("s") if name in LISTS else name.replace("_", "-"))
        for value in [] if given is None else given if pd.api.types.is_list_like(given) else [given]:
            words.append(flag + ("=" if str(value).startswith("-") else " ") + _quoted(str(value)))
    return " ".join(words)


def _quoted(word: str) -> str:
    """In double quotes where those are safe, since Windows knows no others."""
    if shlex.quote(word) == word or re.search(r'["$`!\n]|\\$|\\\\', word):
        return shlex.quote(word)
    return f'"{word}"'
