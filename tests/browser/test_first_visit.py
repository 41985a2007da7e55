"""The lab in Chromium, with nothing compiled yet."""

import os

import pandas as pd
import psutil

from epimesa import ensemble
from tests.browser.pages import download, expect, show
from tools.browser import new_tab, press, serving, step_shown, visit, wait_for_band, wait_for_step


def hold_the_compiler(server):
    """Its one process, stopped, so that the test need not race it."""
    (child,) = psutil.Process(server.pid).children()
    child.suspend()
    return child


def test_a_model_moves_before_it_is_compiled_and_a_large_one_waits(browser, tmp_path):
    with serving("mbi2", env=os.environ | {"EPIMESA_CACHE_DIR": str(tmp_path / "cache")}) as server:
        child = hold_the_compiler(server)
        try:
            small, large = visit(new_tab(browser), f"{server.url}/mbi2?seed=3&duration=2000"), new_tab(browser)
            press(small, "Go")
            wait_for_step(small, 5)
            press(small, "Pause")
            assert not list(tmp_path.rglob("kernels.advance*"))
            large.goto(f"{server.url}/mbi2?population=200000&duration=5")
            expect(large.locator(".compiling")).to_contain_text("Compiling, this once")
            press(large, "Português")
            expect(large.locator(".compiling")).to_contain_text("Compilando")
        finally:
            child.resume()
        large.wait_for_selector(".clock b[data-step]")
        large.close()
        wait_for_band(small)
        goal = step_shown(small) + 5
        press(small, "Go")
        wait_for_step(small, goal)
        press(small, "Pause")
        show(small, "Files")
        seen = pd.read_csv(download(small, "Series (CSV)", tmp_path))
        small.close()
    expected = ensemble("mbi2", seed=3, duration=2000, series=True).series.drop(columns="run")
    assert len(seen) > goal
    pd.testing.assert_frame_equal(seen, expected[: len(seen)], check_dtype=False)
