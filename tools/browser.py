"""A lab server and a Chromium to drive it, for tests, benchmarks and the docs' pictures."""

from __future__ import annotations

import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypedDict, Unpack

from run import find_chromium

if TYPE_CHECKING:  # Playwright is installed only where there is a Chromium.
    from playwright.sync_api import Browser, Page, ViewportSize

DISABLED_FEATURES = [
    # Each new window would load these menus of the address bar, which takes longer than loading the lab.
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxPopup",
    # This list replaces Playwright's, so it repeats those that keep Chromium predictable and off the internet.
    "AimEnabled",
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
    "ThirdPartyStoragePartitioning",
]
FLAGS = [
    f"--disable-features={','.join(DISABLED_FEATURES)}",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LAPTOP: ViewportSize = {"width": 1366, "height": 768}
TABLET: ViewportSize = {"width": 820, "height": 1180}
PHONE: ViewportSize = {"width": 375, "height": 740}
UPRIGHT_PHONE: ViewportSize = {"width": 390, "height": 720}
SIDEWAYS_PHONE: ViewportSize = {"width": 844, "height": 390}


class Device(TypedDict, total=False):
    device_scale_factor: float
    has_touch: bool
    user_agent: str


class Server(NamedTuple):
    url: str
    first_page: str
    pid: int


@contextmanager
def serving(
    *arguments: str,
    command: tuple[str, ...] = (sys.executable, "-m", "epimesa"),
    env: Mapping[str, str] | None = None,
    cwd: Path | str | None = None,
) -> Iterator[Server]:
    with subprocess.Popen(
        [*command, "app", *arguments, "--no-browser"], stdout=subprocess.PIPE, text=True, env=env, cwd=cwd
    ) as process:
        try:
            found = re.search(r"(http://[^/]+)\S*", process.stdout.readline() if process.stdout else "")
            if not found:
                raise RuntimeError("The lab did not start.")
            yield Server(found[1], found[0], process.pid)
        finally:
            process.terminate()


@contextmanager
def chromium() -> Iterator[Browser]:
    from playwright.sync_api import sync_playwright

    if (path := find_chromium()) is None:
        raise RuntimeError("Chromium was not found. Install it, or give its path in EPIMESA_CHROMIUM.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


def new_tab(browser: Browser, viewport: ViewportSize = LAPTOP, locale: str = "en-GB", **device: Unpack[Device]) -> Page:
    page = browser.new_context(viewport=viewport, locale=locale, **device).new_page()
    page.set_default_timeout(90_000)  # A model's first run waits for the compiler.
    return page


def visit(page: Page, url: str) -> Page:
    page.goto(url)
    page.wait_for_selector(".clock b[data-step], .card")
    return page


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def step_shown(page: Page) -> int:
    return int(page.locator(".clock b").get_attribute("data-step") or "")


def wait_for_step(page: Page, step: int) -> None:
    page.wait_for_function("step => document.querySelector('.clock b').dataset.step >= step", arg=step)


def wait_for_band(page: Page, runs: int = 100) -> None:
    page.wait_for_selector(f".band-note[data-runs='{runs}']")
