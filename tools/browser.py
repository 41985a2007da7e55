"""A lab server and a Chromium to drive it, for tests, benchmarks and the docs' pictures."""

import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from run import find_chromium

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
PHONE = {"width": 375, "height": 740}
UPRIGHT_PHONE, SIDEWAYS_PHONE = {"width": 390, "height": 720}, {"width": 844, "height": 390}


class Server(NamedTuple):
    url: str
    first_page: str
    pid: int


@contextmanager
def serving(
    *arguments: str, command: tuple[str, ...] = (sys.executable, "-m", "epimesa"), **options: Any
) -> Iterator[Server]:
    with subprocess.Popen(
        [*command, "app", *arguments, "--no-browser"], stdout=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            found = re.search(r"(http://[^/]+)\S*", process.stdout.readline() if process.stdout else "")
            if not found:
                raise RuntimeError("The lab did not start.")
            yield Server(found[1], found[0], process.pid)
        finally:
            process.terminate()


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    if (path := find_chromium()) is None:
        raise RuntimeError("Chromium was not found. Install it, or give its path in EPIMESA_CHROMIUM.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


def new_tab(browser: Any, viewport: dict[str, int] = LAPTOP, **options: Any) -> Any:
    page = browser.new_context(viewport=viewport, **{"locale": "en-GB", **options}).new_page()
    page.set_default_timeout(90_000)  # a first run compiles
    return page


def visit(page: Any, url: str) -> Any:
    page.goto(url)
    page.wait_for_selector(".clock b[data-step], .card")
    return page


def press(page: Any, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def step_shown(page: Any) -> int:
    return int(page.locator(".clock b").get_attribute("data-step"))


def wait_for_step(page: Any, step: int) -> None:
    page.wait_for_function("step => document.querySelector('.clock b').dataset.step >= step", arg=step)


def wait_for_band(page: Any, runs: int = 100) -> None:
    page.wait_for_selector(f".band-note[data-runs='{runs}']")
