"""The lab in headless Chromium, with no GPU, on the same cores as its server."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page

from benchmarks.sizes import WITH_PEERS, sized
from benchmarks.timing import duration, ratio, table
from epimesa.dashboard.serving import front_end, guard
from epimesa.dashboard.serving.server import SOLARA_SETTINGS
from epimesa.files.catalogue import example_text
from tools.browser import chromium, new_tab, press, serving, visit, wait_for_band, wait_for_step

# The same command, with no room for agents to stand in.
WITHOUT_AGENTS = """
import sys
from epimesa.dashboard.running.compiling import compiler
compiler.start_by_name(sys.argv[2])
from epimesa.cli.main import script
from epimesa.dashboard.running import stand_in
stand_in.MOST_BYTES = 0
script()
"""
USUAL = (sys.executable, "-m", "epimesa")
WAITING = (sys.executable, "-c", WITHOUT_AGENTS)
SECONDS_COUNTED = sized(3, toy=0.2)
# Counts the painted frames in which the step has changed.
COUNT_FRAMES = """async (seconds) => {
  const clock = document.querySelector(".clock b"), start = performance.now();
  let frames = 0, last = clock.dataset.step;
  while (performance.now() - start < 1000 * seconds) {
    await new Promise(requestAnimationFrame);
    if (clock.dataset.step !== last) frames++, last = clock.dataset.step;
  }
  return frames / seconds;
}"""
# From a click on Pause to the last change on the screen.
TIME_PAUSE = """async () => {
  const clock = document.querySelector(".clock b"), start = performance.now();
  document.querySelector(".buttons .chief").click();
  let changed = start, last = clock.dataset.step;
  while (performance.now() - start < 700) {
    await new Promise(requestAnimationFrame);
    if (clock.dataset.step !== last) changed = performance.now(), last = clock.dataset.step;
  }
  return (changed - start) / 1000;
}"""
# Pupils' machines do their own drawing, so here the canvases are hidden, and all tabs start together.
HIDE = "() => { document.querySelector('.bench').style.display = 'none'; }"
START_SOON = "() => { setTimeout(() => document.querySelector('.buttons .chief').click(), 2000); }"
# From a click on Apply to the first step of the model with that title.
TIME_APPLY = """async (title) => {
  const start = performance.now(), find = (selector) => document.querySelector(selector);
  find(".editor .chief").click();
  while (find("header h1").textContent !== title) await new Promise(requestAnimationFrame);
  do await new Promise(requestAnimationFrame); while (!(find(".clock b").dataset.step > 0));
  return (performance.now() - start) / 1000;
}"""
STEP_AND_TIME = "[Number(document.querySelector('.clock b').dataset.step), performance.now() / 1000]"


def frames() -> None:
    scenes = {
        "H1N1, 2000 people": "h1n1",
        "H1N1, 100,000 people": "h1n1?population=100000",
        "lattice, 1000×1000": "lattice?side=1000",
    }
    rows = []
    with serving() as server, chromium() as browser:
        for label, link in sized(scenes, toy={"lattice, 30×30": "lattice?side=30"}).items():
            page = visit(new_tab(browser), f"{server.url}/{link}")
            rates, pauses = [], []
            for _ in range(sized(4, toy=1)):
                press(page, "Go")
                rates.append(page.evaluate(COUNT_FRAMES, SECONDS_COUNTED))
                pauses.append(page.evaluate(TIME_PAUSE))
            rows.append([label, f"{np.median(rates):.0f} ({min(rates):.0f}–{max(rates):.0f})", duration(max(pauses))])
            page.close(run_before_unload=True)
            time.sleep(sized(6, toy=0))  # for its band to stop
        if WITH_PEERS:
            rows.append(["H1N1, 2000 people, in Mesa's `SolaraViz`", f"{_stock_frame_rate(browser):.1f}", ""])
    table("The lab, while its band is computed", ["", "frames a second", "slowest Pause"], rows)


def _seconds_to_move(browser: Browser, name: str, cache: str, command: tuple[str, ...] = USUAL) -> float:
    page, started = new_tab(browser), time.perf_counter()
    with serving(name, command=command, env=os.environ | {"EPIMESA_CACHE_DIR": cache}) as server:
        press(visit(page, server.first_page), "Go")
        wait_for_step(page, 1)
        seconds = time.perf_counter() - started
    page.context.close()
    return seconds


def first_visit() -> None:
    """The target: with an empty cache, `seir` and `h1n1` move within 8 s of the command."""
    rows = []
    with chromium() as browser:
        for name in sized(["seir", "h1n1", "towns"], toy=["mbi2"]):
            rounds = []
            for _ in range(sized(3, toy=1)):
                with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
                    starts = (one, USUAL), (other, WAITING), (other, USUAL)
                    rounds.append([_seconds_to_move(browser, name, *start) for start in starts])
            cold, waiting, warm = np.array(rounds).T
            times = map(duration, (cold, max(cold), waiting, warm))
            rows.append([f"`app {name}`", *times, ratio(waiting / cold)])
    header = ["", "empty cache", "slowest", "if it waited for the compiler", "compiled", "gain"]
    table("From the command to the first step drawn", header, rows)


def edits() -> None:
    rows = []
    with serving() as server, chromium() as browser:
        for name in sized(["seir", "households", "brucellosis-region"], toy=["seir"]):
            page = visit(new_tab(browser), f"{server.url}/{name}#tab=model")
            seconds = []
            for title in sized("ABCDEFG", toy="A"):
                text = re.sub(r"(?m)^title = .*", f'title = "{title}"', example_text(name))
                page.locator(".CodeMirror").evaluate("(box, text) => box.CodeMirror.setValue(text)", text)
                seconds.append(page.evaluate(TIME_APPLY, title))
                time.sleep(0.5)
            rows.append([f"`{name}`", duration(np.median(seconds)), duration(max(seconds))])
            page.close(run_before_unload=True)
    table("From Apply to the edited model's first step", ["", "median of 7", "slowest"], rows)


def _offline() -> guard.Guard:
    return guard.around_solara(front_end.find_folder(), guard.Hosts("127.0.0.1"))


def _stock_frame_rate(browser: Browser) -> float:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    settings = os.environ | SOLARA_SETTINGS | {"SOLARA_APP": f"{Path(__file__).with_name('stock_viz.py')}:page"}
    settings["SOLARA_ASSETS_PROXY_CACHE_DIR"] = str(front_end.find_folder())
    command = [sys.executable, "-m", "uvicorn", "--factory", f"{__name__}:{_offline.__name__}", "--port", str(port)]
    with subprocess.Popen(
        command, env=settings, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            next(line for line in server.stderr or () if "running on" in line)
            page = new_tab(browser)
            page.goto(f"http://127.0.0.1:{port}/")
            press(page, "▶")
            time.sleep(8)
            counts = []
            for _ in range(2):
                step = re.findall(r"(?:Step|Time): (\d+)", page.inner_text("body"))[0]  # Mesa 3.5 shows the time.
                counts.append((time.perf_counter(), int(step)))
                time.sleep(sized(15, toy=1) if len(counts) == 1 else 0)
            page.close()
        finally:
            server.kill()
    return (counts[1][1] - counts[0][1]) / (counts[1][0] - counts[0][0])


def classroom() -> None:
    with serving() as server, chromium() as browser:
        process = psutil.Process(server.pid)

        def state(moment: str, note: str = "") -> list[str]:
            return [
                moment,
                f"{process.memory_info().rss / 1e6:.0f} MB",
                f"{process.cpu_percent(sized(3, toy=0.1)):.0f}%",
                note,
            ]

        def close(pages: list[Page]) -> None:
            for page in pages:
                page.evaluate("dispatchEvent(new Event('beforeunload'))")  # as a tab that a person closes does
                page.context.close()
            time.sleep(sized(8, toy=0))

        model, long_run = sized(("h1n1", "days=365"), toy=("mbi2", "duration=365"))
        first = visit(new_tab(browser), f"{server.url}/{model}")
        wait_for_band(first)
        close([first])
        rows = [state("before")]
        for lesson in sized(["first", "second"], toy=["first"]):
            pages = []
            for seed in range(sized(20, toy=1)):
                pages.append(visit(new_tab(browser), f"{server.url}/{model}?{long_run}&seed={seed}"))
                pages[-1].evaluate(HIDE)
            for page in pages:
                page.evaluate(START_SOON)
            time.sleep(sized(5, toy=1))
            before = [page.evaluate(STEP_AND_TIME) for page in pages]
            rows.append(state(f"20 tabs running, {lesson} time"))
            time.sleep(sized(5, toy=1))
            steps, seconds = (np.array([page.evaluate(STEP_AND_TIME) for page in pages]) - before).T
            rows[-1][-1] = f"{np.median(steps / seconds):.0f} ({min(steps / seconds):.0f}–{max(steps / seconds):.0f})"
            close(pages)
            rows.append(state("closed"))
    table("A class on H1N1", ["", "server's memory", "server's CPU", "steps a second in each tab"], rows)
