"""After any change, a run that may use the cache gives what a plain call of the function gives."""

import importlib
import sys
import textwrap
import threading
import time
import types
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import pricinglib as pl
from pricinglib.book.users_files import run_file
from pricinglib.montecarlo import files, library
from pricinglib.montecarlo.batches import _run_batch
from pricinglib.montecarlo.fingerprint import key_of
from pricinglib.simulation import demand, economy
from pricinglib.simulation.settings import REGIMES
from pricinglib.simulation.worlds import WORLDS

pytestmark = pytest.mark.filterwarnings("error::pricinglib.PricingWarning")

PRELUDE = """
import dataclasses, enum, functools, glob, os, pathlib, typing
import numpy as np, pandas as pd, pricinglib as pl
def read(path): return float(pathlib.Path(path).expanduser().read_text())
def experiment(seed): return {"drawn": seed, "x": value()}
"""
# Each defines value(), and holds the number that changes as NUMBER.
CODE = {
    "a constant": "def value(): return NUMBER",
    "a wrapper's argument": """
        def times(k):
            def decorate(f):
                @functools.wraps(f)
                def wrapper(): return k * f()
                return wrapper
            return decorate
        @times(NUMBER)
        def value(): return 1""",
    "a wrapping object": """
        class Times:
            def __init__(self, f, k): functools.update_wrapper(self, f); self.k = k
            def __call__(self): return self.k * self.__wrapped__()
        value = Times(lambda: 1, NUMBER)""",
    "an installed wrapper": """
        inner = np.vectorize(lambda x: x * NUMBER)
        def value(): return float(inner(1))""",
    "an installed decorator": "@np.errstate(all='ignore')\ndef value(): return NUMBER",
    "a function's attribute": "def value(): return value.k\nvalue.k = NUMBER",
    "a function's name": "def inner(): pass\ninner.__name__ = 'NUMBER'\ndef value(): return inner.__name__",
    "a frame's attrs": "d = pd.DataFrame(); d.attrs['k'] = NUMBER\ndef value(): return d.attrs['k']",
    "an object in a cell": """
        class Cell:
            def __init__(self, k): self.k = k
            def __repr__(self): return 'cell'
        d = pd.DataFrame({'a': [Cell(NUMBER)]})
        def value(): return d.a[0].k""",
    "a seeded distribution": """
        from random import random, seed
        from scipy.stats import norm
        frozen = norm(1, 2)
        def value():
            np.random.seed(NUMBER), seed(NUMBER)
            return float(norm.rvs() + frozen.rvs() + random())""",
    "a nullable column": "d = pd.Series([NUMBER, None], dtype='Int64')\ndef value(): return int(d[0])",
    "a cached property": """
        class Study:
            @functools.cached_property
            def k(self): return NUMBER
        def value(): return Study().k""",
    "a memoised function": "@functools.cache\ndef value(n=2): return value(n - 1) if n else NUMBER",
    "a dispatcher": """
        @functools.singledispatch
        def by_type(x): return 0
        @by_type.register
        def _(x: int): return NUMBER
        def value(): return by_type(1)""",
    "a dispatching method": """
        class Study:
            @functools.singledispatchmethod
            def of(self, x): return 0
            @of.register
            def _(self, x: int): return NUMBER
        def value(): return Study().of(1)""",
    "settings in a frozen dataclass": """
        @dataclasses.dataclass(frozen=True)
        class Scenario:
            settings: dict = dataclasses.field(default_factory=dict)
        scenario = Scenario({'k': NUMBER})
        def value(): return dataclasses.replace(scenario).settings['k']""",
    "an enum in a named tuple": """
        class Size(enum.Enum): BIG = NUMBER
        class Pair(typing.NamedTuple): size: Size
        pair = Pair(Size.BIG)
        def value(): return pair.size.value""",
    "a regressor": """
        from sklearn.linear_model import Ridge
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer
        class Mine(Ridge): pass
        model = make_pipeline(FunctionTransformer(lambda x: x / NUMBER), Mine())
        def value(): return round(pl.estimate(pl.simulate(n_weeks=30), model).elasticity, 9)""",
}
# These give the right numbers on one core, with a warning that holds the words given.
ON_ONE_CORE = {
    "an installed decorator": "cannot be sent",
    "a seeded distribution": "differs from yours",
    "a cached property": "cannot be sent" if sys.version_info < (3, 12) else "",
    "a memoised function": "memoised",
    "a dispatcher": "cannot be inspected",
    "a dispatching method": "cannot be inspected",
    "a pattern": "without naming any",
    "a formatted name": "without naming any",
}
# Each reads the file inputs/k.txt.
PATHS = {
    "a file": "def value(): return read('inputs/k.txt')",
    "the home folder": "def value(): return read('~/inputs/k.txt')",
    "a folder": "where = pathlib.Path('inputs')\ndef value(): return read(next(where.iterdir()))",
    "a folder as text": "def value(): return read(os.path.join('inputs', 'k.txt'))",
    "a pattern": "def value(): return read(glob.glob('inputs/*.txt')[0])",
    "a formatted name": "def value(end='txt'): return read(f'inputs/k.{end}')",
    "a path in a frame": "d = pd.DataFrame({'a': ['inputs/k.txt']})\ndef value(): return read(d.a[0])",
    "a path in an array": "a = np.array(['inputs/k.txt'])\ndef value(): return read(a[0])",
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One folder for all these tests, so that the same workers serve them all."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "inputs").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(folder)
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.setenv("PYTHONDONTWRITEBYTECODE", "1")
        for name in ("HOME", "USERPROFILE"):
            patch.setenv(name, str(folder))
        yield folder
    for name in ("my_study", "my_helper"):
        sys.modules.pop(name, None)


@pytest.fixture(autouse=True)
def empty_cache(home, tmp_path, monkeypatch):
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path / "cache"))


def module(source, name="my_study"):
    """Write a user's module, and import or reload it."""
    Path(f"{name}.py").write_text(PRELUDE + textwrap.dedent(source))
    importlib.invalidate_caches()
    return importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)


def notebook(source):
    scope = {"__name__": "__main__"}
    exec(PRELUDE + textwrap.dedent(source), scope)
    return types.SimpleNamespace(**scope)


def check(change, seed, warning=""):
    """Make seeded changes, the last a return to the first, which must come from the cache if it may."""
    rng = np.random.default_rng(seed)
    first, *others = (int(number) for number in 2 + rng.permutation(9)[:3])
    seconds, found, said = [], [], []
    for number, jobs in zip([first, *others, first], [2, 2, 1, 1], strict=True):
        study = change(number)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pl.PricingWarning)
            runs = pl.replicate(study.experiment, 3, jobs=jobs)
        assert len(caught) <= 1
        said += [str(one.message) for one in caught]
        seconds.append(runs.attrs["seconds"])
        found.append(study.value())
        assert runs.x.tolist() == [found[-1]] * 3
    assert bool(said) == bool(warning) and all(warning in text and "one core" in text for text in said)
    is_cached = not any("not being cached" in text for text in said)
    assert len(set(found)) == 3 and (seconds[0] == seconds[-1]) == is_cached


@pytest.mark.parametrize("place", [module, notebook])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(CODE)))
def test_edited_code(place, seed, kind):
    check(lambda number: place(CODE[kind].replace("NUMBER", str(number))), seed, ON_ONE_CORE.get(kind, ""))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(PATHS)))
def test_an_edited_file(seed, kind):
    def change(number):
        Path("inputs/k.txt").write_text(str(number))
        return notebook(PATHS[kind])

    check(change, seed, ON_ONE_CORE.get(kind, ""))


@pytest.mark.parametrize(
    ("source", "warning"),
    [
        ("import my_helper\ndef value(): return my_helper.value()", ""),
        ("def value():\n    from my_helper import value\n    return value()", "differs from yours"),
    ],
)
def test_an_edited_helper(source, warning):
    check(
        lambda number: module(f"def value(): return {number}", "my_helper") and notebook(source), 0, warning
    )


@pytest.mark.parametrize(
    "place",
    [
        "pathlib.Path(__file__).parent / 'k.txt'",
        "pathlib.Path(__file__).parents[1] / 'inputs' / 'k.txt'",
        "os.path.join(os.path.dirname(inspect.getfile(value)), 'k.txt')",
    ],
)
def test_an_edited_file_beside_the_users_module(place, tmp_path):
    (folder := tmp_path / "inputs").mkdir()
    (folder / "mine.py").write_text(f"import inspect\n{PRELUDE}def value(): return read({place})")

    def change(number):
        (folder / "k.txt").write_text(str(number))
        return types.SimpleNamespace(**run_file(folder / "mine.py"))

    check(change, 0, "finds files by")


def test_a_module_that_was_edited_and_not_reloaded_runs_as_it_was_loaded(tmp_path, monkeypatch):
    study = module("def value(): return 1")
    Path("my_study.py").write_text(PRELUDE + "def value(): return 2")
    monkeypatch.chdir(tmp_path)  # new workers
    assert pl.replicate(study.experiment, 2, jobs=2).x.tolist() == [1, 1]


def test_code_that_only_borrows_a_library_modules_name_is_read():
    check(lambda number: notebook(f"__name__ = 'pricinglib.panel'\nk = {number}\ndef value(): return k"), 0)


def test_workers_follow_the_working_folder(tmp_path, monkeypatch):
    for number in (1, 2):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "k.txt").write_text(str(number))
        monkeypatch.chdir(folder)
        assert (
            pl.replicate(notebook("def value(): return read('k.txt')").experiment, 1, jobs=2).x[0] == number
        )


@pytest.mark.parametrize("table", ["regime", "world", "constant", "array", "function"])
def test_an_edit_to_the_library_in_memory(table, monkeypatch):
    study = notebook("""
        from pricinglib.simulation.worlds import simulate_world
        def value(): return float(simulate_world('weak', 1).eval('quantity + holidays').sum())""")
    before, holidays = study.value(), economy.HOLIDAYS_BY_MONTH.copy()

    def change(number):
        if table == "regime":
            monkeypatch.setitem(REGIMES["weak"], "n_moves", number)
        elif table == "world":
            monkeypatch.setitem(WORLDS, "weak", type(WORLDS["weak"])("Mine", {"n_regions": number}))
        elif table == "constant":
            monkeypatch.setattr(demand, "SHELF_MARKUP", number)
        elif table == "array":
            economy.HOLIDAYS_BY_MONTH[:] = number
        else:
            monkeypatch.setattr(demand, "elasticity_by_week", lambda market, unit: -number / 10)
        return study

    try:
        check(change, 0, "was changed in memory")
    finally:
        monkeypatch.undo()
        economy.HOLIDAYS_BY_MONTH[:] = holidays
    assert pl.replicate(study.experiment, 3, jobs=2).x.tolist() == [before] * 3


def test_a_compiled_function_which_froze_a_global_is_not_cached(tmp_path):
    study = notebook("import numba\nk = 1\ninner = numba.njit(lambda: k)\ndef value(): return inner()")
    with pytest.warns(pl.PricingWarning, match="compiled function"):
        assert pl.replicate(study.experiment, 1, jobs=2).x[0] == 1
    assert not (tmp_path / "cache").exists()


def test_the_function_that_makes_a_classes_annotations_is_no_part_of_its_key():
    """Python 3.14 gives one to every annotated class, and it holds the class's own namespace."""
    lock = threading.Lock()
    annotated = type("Study", (), {"k": 1, "__annotate_func__": lambda form: lock})
    assert key_of(annotated).digest == key_of(type("Study", (), {"k": 1})).digest


@pytest.mark.parametrize("place", [module, notebook])
def test_workers_leave_the_callers_objects_alone(place):
    study = place("""
        k, log = 1, []
        class Study:
            def run(self, seed):
                log.append(seed)
                return {"k": k}""")
    method = study.Study.run
    pl.replicate(study.Study().run, 1, jobs=2)
    method.__globals__["k"] = 2
    assert study.Study.run is method and study.log == [] and study.Study().run(0) == {"k": 2}


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import threading\nlock = threading.Lock()\ndef value():\n    with lock: return 1", "lock object"),
        ("def value(): return eval('1')", "calls eval"),
        ("def value(): return len('inputs') - 5", "'inputs', the name of a folder that is too large"),
    ],
)
def test_what_cannot_be_keyed_is_not_cached(source, reason, jobs, tmp_path, monkeypatch):
    Path("inputs/k.txt").write_text("1")
    monkeypatch.setattr(files, "MOST_FILES", 0)
    with pytest.warns(pl.PricingWarning) as caught:
        assert pl.replicate(notebook(source).experiment, 5, jobs=jobs).x.tolist() == [1] * 5
    (said,) = [str(one.message) for one in caught if "not being cached" in str(one.message)]
    assert reason in said and not (tmp_path / "cache").exists()


def test_a_file_that_changes_during_the_run_is_not_cached(tmp_path):
    Path("log.txt").write_text("0")
    study = notebook("def value(): return pathlib.Path('log.txt').write_text(str(read('log.txt') + 1))")
    with pytest.warns(pl.PricingWarning, match="'log.txt' changed during the run"):
        pl.replicate(study.experiment, 2, jobs=1)
    assert not (tmp_path / "cache").exists()


def test_a_library_that_was_edited_after_import_is_not_cached(tmp_path, monkeypatch):
    monkeypatch.setitem(library._first_seen, library.PACKAGE / "panel.py", "as it was")
    with pytest.warns(pl.PricingWarning, match="needs a restart"):
        pl.replicate(notebook("def value(): return 1").experiment, 2, jobs=2)
    assert not (tmp_path / "cache").exists()


def test_a_package_that_was_installed_again_runs_here_and_is_not_cached(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "INSTALLED", (*library.INSTALLED, str(Path.cwd())))
    monkeypatch.setattr(library, "_first_seen", {})
    assert pl.replicate(module("def value(): return 1").experiment, 1, jobs=1).x[0] == 1
    with pytest.warns(pl.PricingWarning, match="needs a restart"):
        assert pl.replicate(module("def value(): return 22").experiment, 1, jobs=2).x[0] == 22


def test_every_data_set_is_in_the_library_digest():
    shipped = {path.relative_to(library.DATA).as_posix() for path in library.DATA.glob("*/*.parquet")}
    assert shipped == set(library.DATA_FILES)


def test_on_a_worker_with_several_threads_a_warning_belongs_to_its_own_task():
    def speak(number):
        time.sleep(0.02)
        warnings.warn(f"from {number}", pl.PricingWarning, stacklevel=1)

    def run_batch(number):
        work = cloudpickle.dumps((speak, [("task", {"number": number})]))
        return _run_batch(work, library.LIBRARY, key_of(speak, files=False).digest, {}).outcomes["task"]

    with ThreadPoolExecutor(4) as threads:
        outcomes = list(threads.map(run_batch, range(4)))
    assert [outcome.warnings for outcome in outcomes] == [(f"from {number}",) for number in range(4)]
