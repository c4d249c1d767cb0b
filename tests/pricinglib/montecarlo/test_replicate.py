"""Seeds, failures, summaries and the cache. A replication notes each real call in the folder `CALLS`."""

import os
import shutil
import subprocess
import sys
import textwrap
import uuid
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import pricingaudit
import pricinglib as pl
from pricinglib.montecarlo import tasks
from pricinglib.montecarlo.fingerprint import key_of
from pricinglib.resources import DATA

run = partial(pl.replicate, jobs=1)
RELEASED_SEED = 3168902845080180909  # what version 0.1.0 gave the first replication of "sometimes"
RELEASED_LAMBDA_SEED = 1078398709542194859


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CALLS", str(tmp_path))
    return lambda: len(list(tmp_path.glob("*.call")))


def draw(seed, scale=1):
    Path(os.environ["CALLS"], f"{uuid.uuid4()}.call").touch()
    return {"x": scale * np.random.default_rng(seed).normal()}


def test_a_seed_follows_from_identity_alone():
    whole = run(draw, 4, seed=1, grid={"scale": [1, 2]})
    alone = run(draw, 3, seed=1, grid={"scale": [2]})
    assert alone.x.tolist() == whole.x[4:7].tolist()
    others = [
        run(draw, 4, seed=2, grid={"scale": [1]}),
        run(draw, 4, seed=1, name="other", grid={"scale": [1]}),
    ]
    assert pd.concat([whole.x / whole.scale, *(other.x for other in others)]).is_unique


def test_raising_the_count_computes_only_the_new_ones(calls):
    first = run(draw, 5)
    pd.testing.assert_frame_equal(run(draw, 8)[:5], first)
    assert calls() == 8


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-9], lambda b: b.replace(b'"x", ', b'"x", 1'), lambda b: b""]
)
def test_a_damaged_entry_is_recomputed(calls, tmp_path, damage):
    first = run(draw, 1)
    (entry,) = (tmp_path / "cache").rglob("*.json")
    entry.write_bytes(damage(entry.read_bytes()))
    pd.testing.assert_frame_equal(run(draw, 1), first)
    assert calls() == 2


def test_an_unwritable_cache_only_warns(tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    with pytest.warns(pl.PricingWarning, match="PRICINGLIB_CACHE"):
        assert len(run(draw, 3)) == 3


def test_another_library_does_not_get_old_results(calls, monkeypatch):
    run(draw, 2)
    monkeypatch.setattr(tasks, "LIBRARY", "edited")
    run(draw, 2)
    assert calls() == 4


def test_an_edit_changes_the_keys_of_the_code_that_uses_it_and_no_others(tmp_path):
    for package in (pl, pricingaudit):
        folder = Path(package.__file__).parent
        shutil.copytree(folder, tmp_path / folder.name, ignore=shutil.ignore_patterns("__pycache__"))
    data = DATA.relative_to(Path(pl.__file__).parents[1])  # inside the package, once it is installed
    shutil.copytree(DATA, tmp_path / data, dirs_exist_ok=True)
    parts = ["pricinglib.simulation", "pricinglib.scanner", "pricingaudit"]
    script = f"import pricingaudit, pricinglib.montecarlo.library as it; print(*map(it.release_of, {parts}))"

    def keys():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()

    def changed_by(name, edit=lambda source: source + b"# edited\n"):
        before, path = keys(), tmp_path / name
        path.write_bytes(edit(path.read_bytes() if path.exists() else b""))
        return [part for part, old, new in zip(parts, before, keys(), strict=True) if old != new]

    assert changed_by("pricinglib/simulation/demand.py") == parts
    assert changed_by("pricinglib/scanner/readers/kilts.py") == parts[1:]
    assert changed_by(data / "orange_juice/orange_juice.parquet") == parts[1:]
    assert changed_by("pricingaudit/sales/read.py") == parts[2:]
    assert changed_by("pricinglib/book/tables.py") == []
    assert changed_by("pricinglib/simulation/demand copy.py") == []
    assert changed_by("pricinglib/panel.py", lambda source: source.replace(b"\n", b"\r\n")) == []


def digest_of(source, **given):
    namespace = {"__name__": "__main__", "np": np, "pd": pd, "Ridge": Ridge, "partial": partial, **given}
    exec(textwrap.dedent(source), namespace)
    return key_of(namespace["f"]).digest


@pytest.mark.parametrize(
    "template",
    [
        "def f(seed): return {N}",
        "def f(seed, n={N}): return n",
        "n = {N}\ndef f(seed): return [n for _ in range(2)]",
        "def g(): return {N}\ndef f(seed): return g() + f(seed)",
        "def make(n): return lambda seed: n\nf = make({N})",
        "f = partial(lambda seed, n: n, n={N})",
        "a = np.zeros(5000); a[2500] = {N}\ndef f(seed): return a",
        "d = pd.DataFrame(dict(a=['x', 'y{N}']))\ndef f(seed): return d",
        "m = Ridge({N})\ndef f(seed): return m",
        "r = np.random.default_rng({N})\ndef f(seed): return r",
        "class C:\n    def m(self): return {N}\nc = C()\ndef f(seed): return c.m()",
        "import types\nh = types.ModuleType('mine'); h.n = {N}\ndef f(seed): return h.n",
    ],
)
def test_the_key_covers_whatever_a_function_reads(template):
    one, two = (template.format(N=n) for n in (1, 2))
    assert digest_of(one) == digest_of("unrelated = 5\n\n" + one) != digest_of(two)


def test_the_key_covers_a_named_file(tmp_path):
    path, source = tmp_path / "input.csv", "def f(seed): return open(path).read()"
    path.write_text("1")
    before = digest_of(source, path=str(path))
    path.write_text("22")
    assert digest_of(source, path=str(path)) != before


def test_a_failure_stays_a_row_and_is_counted():
    def sometimes(seed):
        return [{"group": group, "x": 1 / (seed % 3)} for group in "ab"]

    with pytest.warns(pl.PricingWarning, match=r"(?s)of 30 replications.*ZeroDivisionError.*seed=\d+"):
        runs = run(sometimes, 30)
    failed = runs[runs.failure != ""]
    assert (failed.failed_seed % 3 == 0).all() and failed.traceback.str.contains("in sometimes").all()
    assert len(failed) > 0 and failed.failure.str.startswith("ZeroDivisionError").all()
    summary = pl.summarise(runs, lambda draws: {"mean": draws.x.mean()}, by="group")
    assert summary.failed.tolist() == [len(failed)] * 2 and summary.draws.tolist() == [30 - len(failed)] * 2
    with pytest.raises(pl.InputError, match="Every replication.*n_moves"):
        run(lambda seed: pl.simulate(n_moves=500), 2)


def test_when_all_fail_the_error_has_the_seed_and_the_traceback():
    def broken(seed):
        return {}["absent"]

    with pytest.raises(pl.InputError, match=r"KeyError: 'absent'\nIt was called with seed=\d+") as caught:
        run(broken, 2)
    assert "in broken" in caught.value.__notes__[0]
    with pytest.raises(pl.NotIdentifiedError, match="never moves"):
        run(lambda seed: pl.estimate(pl.simulate().assign(price=1)), 2)


@pytest.mark.parametrize("by", [["n"], ["n", "group"]])
def test_a_group_in_which_all_failed_keeps_its_rows(by):
    def needs_moves(seed, n):
        if not n:
            raise pl.NotIdentifiedError("No moves.")
        return [{"group": group, "x": 1.0} for group in "ab"]

    runs = run(needs_moves, 5, grid={"n": [0, 1]})
    with pytest.warns(pl.PricingWarning, match="complete for '0.*No moves"):
        summary = pl.summarise(runs, lambda draws: {"mean": draws.x.mean()}, by=by)
    lost = summary[summary.draws == 0]
    assert len(lost) == len(summary) / 2 == len(by) and lost.value.isna().all() and (lost.failed == 5).all()


def test_nameless_functions_do_not_share_seeds_and_named_ones_keep_theirs():
    def scaled(n):
        return lambda seed: {"drawn": seed, "n": n}

    nameless = [lambda seed: {"drawn": seed}, lambda seed: {"drawn": +seed}, scaled(1), scaled(2)]
    assert len({run(function, 1).drawn[0] for function in nameless}) == 4
    assert run(scaled(1), 1).drawn[0] == run(scaled(1), 1).drawn[0]
    if sys.version_info[:2] == (3, 11):  # a lambda's seed follows from its bytecode
        assert run(scaled(1), 1).drawn[0] == RELEASED_LAMBDA_SEED
    assert run(scaled(1), 1, name="sometimes").drawn[0] == RELEASED_SEED


@pytest.mark.parametrize("name", ["failure", "warning", "replication"])
def test_a_result_with_one_of_our_names_is_kept(name):
    with pytest.warns(pl.PricingWarning, match=f"{name}_result"):
        runs = run(lambda seed: {name: 7}, 2)
    assert runs[f"{name}_result"].tolist() == [7, 7] and runs.replication.tolist() == [0, 1]
    assert runs.failure.tolist() == ["", ""]


def test_the_range_of_the_resamples_follows_the_level():
    runs = pd.DataFrame({"replication": range(400), "x": np.random.default_rng(0).normal(size=400)})
    found = pl.summarise(runs, lambda draws: {"mean": draws.x.mean()}, level=0.8, resamples=4000).iloc[0]
    assert found.high - found.low == pytest.approx(2 * 1.2816 * found.se, rel=0.05)


def test_standard_errors_resample_the_independent_draws():
    centres = np.random.default_rng(0).normal(size=50)
    runs = pd.DataFrame({"replication": np.repeat(np.arange(50), 16), "x": np.repeat(centres, 16)})

    def se(**options):
        return pl.summarise(runs, lambda draws: {"mean": draws.x.mean()}, resamples=2000, **options).se.iloc[
            0
        ]

    assert se() == pytest.approx(centres.std() / np.sqrt(50), rel=0.06)
    assert se(independent=True) == pytest.approx(centres.std() / np.sqrt(50 * 16), rel=0.06)


def test_methods_share_their_seeds_and_fail_apart():
    def draw(seed, method=None):
        if method == "picky" and seed % 2:
            raise pl.NotIdentifiedError("odd")
        if method == "faulty" and seed % 2:
            raise pl.InputError("It returned nan.")
        return {"x": seed % 1000}

    plain = pl.replicate(draw, 12, jobs=1)
    runs = pl.replicate(draw, 12, methods={"steady": "steady", "other": "picky"}, jobs=1)
    found = pl.summarise(runs, lambda draws: {"mean": draws.x.mean()}, by="method").xs("mean", level=1)
    assert found.value.to_dict() == {"steady": plain.x.mean(), "other": plain.x[plain.x % 2 == 0].mean()}
    assert found.failed.to_dict() == {"steady": 0, "other": (plain.x % 2).sum()} != {"steady": 0, "other": 0}
    with pytest.raises(pl.InputError, match="^It returned nan"):
        pl.replicate(draw, 12, methods={"steady": "steady", "other": "faulty"}, jobs=1)
