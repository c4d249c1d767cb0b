"""The package's wheel, made again from a checkout or from an installed copy, with no network."""

import shutil
import tempfile
import tomllib
from importlib import import_module
from pathlib import Path
from typing import Any

from pricinglib import __version__
from pricinglib.book.contents import notebooks
from pricinglib.resources import SOURCES

WHEEL = f"pricinglib-{__version__}-py3-none-any.whl"
# The wheel is published, so it takes no file that a user happens to keep in these folders, such as sales.
CODE = (".py", ".pyi", ".typed", ".html", ".css", ".js", ".jinja")
CARRIED = (
    *("pyproject.toml", "README.md", "CHANGELOG.md", "LICENSE", "_config.yml", "_toc.yml", "references.bib"),
    *("_static/*", "docs/*.md", "docs/*.png", "docs/template.ipynb", "chapters/ruff.toml"),
    *("data/README.md", "data/paper_values.csv", "data/orange_juice/*", "data/cheese/*", "data/tuna/*"),
)


def write_wheel(folder: Path) -> None:
    from hatchling.builders.wheel import WheelBuilder

    sources = [path for pattern in CARRIED for path in SOURCES.glob(pattern)]
    sources += [notebook.path for notebook in notebooks().values()]
    files = {path.relative_to(SOURCES): path for path in sources if path.is_file()}
    for place in _project()["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        package = Path(*import_module(Path(place).name).__path__)
        for path in package.rglob("*"):
            if path.suffix in CODE and not path.is_relative_to(package / "_sources"):
                files[place / path.relative_to(package)] = path
    with tempfile.TemporaryDirectory() as project:
        for name, path in files.items():
            (project / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, project / name)
        list(WheelBuilder(project).build(directory=str(folder), versions=["standard"]))


def dependencies() -> list[str]:
    return list(_project()["project"]["dependencies"])


def _project() -> dict[str, Any]:
    return tomllib.loads((SOURCES / "pyproject.toml").read_text(encoding="utf-8"))
