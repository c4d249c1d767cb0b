"""Fixtures that several test files share."""

import os
import shutil
import subprocess
import sys

import pytest

from pricinglib.process import ONE_THREAD
from pricinglib.resources import SOURCES

os.environ.update(ONE_THREAD)  # before NumPy loads: each core has tests of its own

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
# The browser's own background traffic is stopped too: no name resolves.
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-background-networking"]


def pytest_collection_modifyitems(items):
    """Whatever is in e2e/, or needs a browser or a built site, is slow without saying so."""
    for item in items:
        if item.path.parent.name == "e2e" or {"chromium", "site"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def scratch_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PRICINGLIB_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A build's output folder, with html/, notebooks/ and results/: PRICINGLIB_SITE, or a quick build."""
    if named := os.environ.get("PRICINGLIB_SITE"):
        if not (SOURCES / named / "html" / "index.html").is_file():
            pytest.fail(f"PRICINGLIB_SITE is {named}, which has no html/index.html. Run `make book` first.")
        return SOURCES / named
    out = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "pricinglib", "build", "--profile", "quick", "--out", str(out)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return out


@pytest.fixture(scope="session")
def chromium():
    """The path of a browser. Ask for it before `site`, so that a skipped test builds nothing."""
    named = os.environ.get("PRICINGLIB_BROWSER")
    if found := next(filter(None, map(shutil.which, [named] if named else BROWSERS)), None):
        return found
    if named:
        pytest.fail(f"PRICINGLIB_BROWSER is {named}, which is not a program. Correct it or unset it.")
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    return give_up("No Chromium or Chrome is on PATH. Install one, or name it in PRICINGLIB_BROWSER.")


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
