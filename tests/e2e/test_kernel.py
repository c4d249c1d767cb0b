"""A student in one kernel, who changes a parameter and runs cells again."""

import re

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from running import fewest

from pricinglib.book.contents import notebooks

CORE = ["generator", "decomposition", "eight_intervals", "frontier", "aggregation", "paule_mandel"]
SMALL = {"learners": ["sieve"], "move_counts": [4, 9], "n_categories": 2, "region_counts": [2, 4], "jobs": 1}


class Session:
    """A chapter on few replications, with its cells' text as `cells`, parameters first."""

    def __init__(self, client, name):
        notebook = notebooks()[name]
        self.client = client
        self.cells = [
            cell.source for cell in nbformat.read(notebook.path, 4).cells if cell.cell_type == "code"
        ]
        for parameter, value in (fewest(notebook) | SMALL).items():
            self.set(parameter, value)

    def set(self, name, value):
        self.cells[0] = re.sub(rf"(?m)^({name}: \w+ = )[^#]*", rf"\g<1>{value!r}  ", self.cells[0])

    def run(self, source):
        """All that a cell shows, with any error."""
        messages = []
        self.client.execute_interactive(source, output_hook=messages.append, timeout=600)
        shown = [message["content"] for message in messages if message["msg_type"] != "execute_input"]
        self.failed = any("ename" in content for content in shown)
        self.results = [
            result["value"]
            for content in shown
            for result in content.get("metadata", {}).get("pricinglib", {}).get("results", ())
        ]
        texts = [[c.get("text", ""), *c.get("traceback", ()), *c.get("data", {}).values()] for c in shown]
        return "".join(text for parts in texts for text in parts if isinstance(text, str))

    def run_all(self):
        results = []
        for source in self.cells:
            said = self.run(source)
            assert not self.failed, said
            results += self.results
        return results

    def holding(self, text):
        return next(source for source in self.cells if text in source)


@pytest.fixture
def session(tmp_path):
    kernels = []

    def start(name):
        kernels.append(start_new_kernel(cwd=tmp_path))
        return Session(kernels[-1][1], name)

    yield start
    for manager, client in kernels:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.parametrize("name", [*CORE, "classroom"])
def test_run_all_after_a_change_gives_the_numbers_of_a_fresh_kernel(session, name):
    again, fresh = session(name), session(name)
    before = again.run_all()
    for one in (again, fresh):
        one.set("shock_sd", 0.2)
    assert again.run_all() == fresh.run_all() != before


def test_no_cell_shows_an_old_result_after_a_change(session):
    student = session("decomposition")
    student.run_all()
    student.run("old = table")
    exhibits = [
        source for source in student.cells[2:] if re.search(r"chapter\.(table|figure|say|frame)", source)
    ]
    student.set("n_moves", 4)
    student.run(student.cells[0])
    for source in exhibits:
        said = student.run(source)
        assert said.startswith("You have changed `n_moves`") and said.endswith("a parameter's name."), said
    student.run(student.cells[1])
    for source in exhibits:
        assert "NameError" in student.run(source) and not student.results
    student.run_all()
    assert student.run("print(old.value.equals(table.value), len(old) == len(table))") == "False True\n"


def test_a_result_made_under_a_value_that_was_changed_back_is_not_shown(session):
    student = session("decomposition")
    student.run_all()
    for source in ("designs = 4", student.holding("runs = experiment("), student.cells[0]):
        student.run(source)
    assert "run all cells" in student.run(student.holding('chapter.table("decomposition"'))


@pytest.mark.parametrize(
    "loop",
    [
        "for n_moves in (2, 4, 20):\n    tried = experiment(chapter.source, 3, 2)",
        "for n_moves in (2, 4, 20):\n    tried = experiment(chapter.source.but(n_moves=n_moves), 3, 2)",
    ],
)
def test_a_loop_over_a_parameter_gives_different_markets(session, loop):
    student = session("decomposition")
    before = student.run_all()
    printed = student.run(f"{loop}\n    print(tried.error.std())")
    assert len({float(line) for line in printed.split()}) == 3
    assert student.run_all() == before


def test_her_own_variables_are_no_parameters_and_a_misspelt_one_is_named(session):
    student = session("decomposition")
    student.cells.insert(1, "seeds: list = [1, 2]\nn_move = 3")
    student.run_all()
    student.run("seeds, n_move = [3], 4")
    student.run("def f(a, a): pass")
    student.run(student.holding('chapter.table("decomposition"'))
    assert not student.failed and student.results
    clean = student.cells[0]
    for misspelt in (clean.replace("n_moves:", "n_move:"), f"{clean}\nshock_sds = 0.2"):
        student.run(misspelt)
        assert "Did you mean" in student.run(student.cells[2]) and student.failed
    student.run(f"{clean}\nelasticity = -2")
    assert "no use for `elasticity`" in student.run(student.cells[2])
    student.run_all()


def test_running_the_parameters_again_unchanged_is_no_change(session):
    student = session("decomposition")
    student.set("magnitude", "0.03,0.075")
    student.run_all()
    student.run(student.cells[0])
    for text in ("runs = experiment(", 'chapter.table("decomposition"'):
        said = student.run(student.holding(text))
        assert not student.failed, said
    assert student.results
