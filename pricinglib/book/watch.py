"""Keep a running notebook true to its parameters, in whatever order a reader runs its cells.

IPython hands us each cell before it runs, and we add a check before every statement. After a parameter has
changed, the check runs the set-up cell again. It stops a cell that would show, or experiment on, something
that was worked out from the old value.
"""

import ast
import symtable
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from IPython.display import Markdown, display

from pricinglib.book.parameters import WHERE_TO_RUN
from pricinglib.book.tables import in_code
from pricinglib.errors import InputError

HANDLE = "_watch"  # the notebook's name for its Watch
GUARDED = {"chapter", "pl"}  # a cell that uses neither may set old results beside new ones


@dataclass(frozen=True)
class Origin:
    """The statement that made a value, by its first line, and the parameters as they then stood."""

    line: str
    parameters: dict[str, str]


def names_in(source: str) -> tuple[set[str], set[str]]:
    """The notebook's names that some code reads, in its functions too, and those that it assigns."""
    top = symtable.symtable(source, "<cell>", "exec")
    scopes = [top]
    for scope in scopes:
        scopes += scope.get_children()
    symbols = [symbol for scope in scopes for symbol in scope.get_symbols()]
    reads = {symbol.get_name() for symbol in symbols if symbol.is_referenced() and symbol.is_global()}
    return reads, {one.get_name() for one in top.get_symbols() if one.is_assigned() or one.is_imported()}


def watch(shell: Any, parameters: Collection[str]) -> None:
    """Called at the end of the set-up cell, each time that it runs."""
    if HANDLE not in shell.user_ns:
        shell.user_ns[HANDLE] = Watch(shell.user_ns, parameters)
        shell.ast_transformers = [one for one in shell.ast_transformers if not isinstance(one, Watch)]
        shell.ast_transformers.append(shell.user_ns[HANDLE])
        shell.set_custom_exc((InputError,), _show_message_alone)
    shell.user_ns[HANDLE].settle()


def without_traceback(error: InputError) -> None:
    """Have IPython show only the message, which names the remedy."""
    error._render_traceback_ = lambda lines=(str(error),): list(lines)  # type: ignore[attr-defined]


def _show_message_alone(shell: Any, kind: type, error: InputError, trace: Any, tb_offset: Any = None) -> None:
    without_traceback(error)
    shell.showtraceback((kind, error, trace))


class Watch(ast.NodeTransformer):
    def __init__(self, namespace: dict[str, Any], parameters: Collection[str]) -> None:
        self.namespace, self.parameters = namespace, parameters
        self.origins: dict[str, Origin] = {}
        self.functions: dict[str, set[str]] = {}  # what each reads when it is called

    def settle(self) -> None:
        if "watch_parameters()" in self.namespace["In"][-1]:
            self.setup = self.namespace["In"][-1]
        self.settled = {name: repr(self.namespace.get(name)) for name in self.parameters}
        assignments = [node for node in ast.parse(self.setup).body if isinstance(node, ast.Assign)]
        self.sources = {*self.parameters, *names_in("\n".join(map(ast.unparse, assignments)))[1]}

    def visit_Module(self, cell: ast.Module) -> ast.Module:
        source = ast.unparse(cell)
        if "watch_parameters()" in source or self.namespace.get(HANDLE) is not self:
            return cell
        is_guarded, body = bool(GUARDED & names_in(source)[0]), []
        for statement in cell.body:
            text = ast.unparse(statement)
            reads, writes = names_in(text)
            if isinstance(statement, ast.FunctionDef):
                self.functions[statement.name], reads = reads, set()
            elif not isinstance(statement, ast.Assign):
                reads -= writes  # as a loop reads its own variable
            body += [*ast.parse(f"{HANDLE}.check({reads}, {is_guarded})").body, statement]
            if writes:
                line = text.partition("(")[0].partition("\n")[0]
                body += ast.parse(f"{HANDLE}.record({reads}, {writes}, {line!r})").body
        return ast.Module(body, [])

    def check(self, reads: set[str], is_guarded: bool) -> None:
        reads = self._with_functions(reads)
        changed = [name for name, value in self.settled.items() if repr(self.namespace.get(name)) != value]
        if changed and not reads.isdisjoint({*self.sources, *self.origins}):
            display(Markdown(f"> The set-up cell has been run again, for the new {in_code(changed)}."))
            exec(self.setup, self.namespace)
        if is_guarded and (old := self._outdated(reads)):
            names = in_code(self._changed_since(old))
            raise InputError(f"You have changed {names}, so first run the cell that holds `{old.line}`.")

    def record(self, reads: set[str], writes: set[str], line: str) -> None:
        reads = self._with_functions(reads)
        origin = self._outdated(reads) or Origin(line, self.settled)
        follows_parameters = not reads.isdisjoint({*self.sources, *self.origins})
        for name in writes - self.sources:
            self.origins.pop(name, None)
            if follows_parameters:
                self.origins[name] = origin

    def _with_functions(self, reads: set[str]) -> set[str]:
        more = reads.union(*(self.functions.get(name, ()) for name in reads))
        return reads if more == reads else self._with_functions(more)

    def _outdated(self, reads: set[str]) -> Origin | None:
        """The earliest origin of any of these names that a parameter has overtaken."""
        origins = (origin for name, origin in self.origins.items() if name in reads)
        return next((origin for origin in origins if self._changed_since(origin)), None)

    def _changed_since(self, origin: Origin) -> list[str]:
        differing = [name for name, value in origin.parameters.items() if value != self.settled[name]]
        return [name for name in differing if name not in WHERE_TO_RUN]
