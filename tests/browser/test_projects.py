"""The lab in Chromium: a user's work is kept, whatever happens to the tab, the network or the server."""

import json
import socket
import threading
import zlib
from contextlib import contextmanager, suppress

import pytest

from epimesa import load_scenario
from epimesa.files.catalogue import example_text
from tests.browser.editing import expect_text, write_text
from tests.browser.pages import box, counter, download, expect, show, slider, type_in, upload
from tests.dashboard.test_projects import AGES, FILES, matrix
from tools.browser import new_tab, press, serving, step_shown, visit, wait_for_step

SEIR = example_text("seir")
KEPT = """async () => {
  const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  const database = await done(indexedDB.open("epimesa"));
  const all = (name) => done(database.transaction(name).objectStore(name).getAll());
  return { projects: JSON.stringify(await all("projects")), files: (await all("contents")).length };
}"""

# After a failed attempt to reconnect, Jupyter's client waits for a random time of 10 to 30 seconds.
CHOOSE_WAIT_TO_RECONNECT = """
const usualSetTimeout = setTimeout;
window.setTimeout = (action, delay, ...rest) => {
  const isWaitToReconnect = rest[0]?.target instanceof WebSocket && delay >= 10000;
  return usualSetTimeout(action, isWaitToReconnect ? 1000 * window.secondsToReconnect : delay, ...rest);
};
"""


def wait_until_kept(page, text):
    while text not in page.evaluate(KEPT)["projects"]:
        page.wait_for_timeout(50)


def reload(page):
    page.reload()
    page.wait_for_selector(".clock b[data-step]")


def go_home(page):
    page.get_by_role("link", name="epimesa").click()
    page.wait_for_selector(".card")


def open_files(page, write, files):
    page.locator("input[data-role='any file']").set_input_files([write(name, text) for name, text in files.items()])


def test_a_project_outlasts_a_reload_and_is_renamed_sent_and_deleted(lab, write, tmp_path):
    page = lab("")
    open_files(page, write, {"matrix.csv": matrix(4), "ages.toml": AGES})
    expect(page.locator(".facts")).to_contain_text("1.6")
    type_in(page, "seed", "77")
    type_in(page, "beta", "0.2")
    show(page, "Model")
    upload(page, "model text", "matrix.csv", matrix(5))
    write_text(page, AGES + "# Mine.")
    wait_until_kept(page, "# Mine.")
    for _ in range(2):
        reload(page)
        expect_text(page, AGES + "# Mine.")
        expect(page.locator(".facts dd").first).to_have_text("4")
        expect(box(page, "seed")).to_have_value("77")
    go_home(page)
    page.once("dialog", lambda question: question.accept("<b>Town</b>"))
    press(page, "Rename")
    expect(page.locator(".projects b")).to_have_text("<b>Town</b>")
    sent = download(page, "Download", tmp_path)
    assert load_scenario(sent).seed == 77
    press(page, "Delete")  # the question is dismissed
    page.locator(".projects a").click()
    expect(page.locator("header h1")).to_have_text("<b>Town</b>")
    go_home(page)
    page.once("dialog", lambda question: question.accept())
    press(page, "Delete")
    expect(page.locator(".projects li")).to_have_count(0)
    assert page.evaluate(KEPT) == {"projects": "[]", "files": 0}
    page.locator("input[data-role='any file']").set_input_files(sent)
    expect(page.locator("header h1")).to_have_text("<b>Town</b>")
    show(page, "Model")
    expect_text(page, AGES + "# Mine.")


def test_two_tabs_keep_both_their_work_and_a_mere_look_is_not_kept(lab, server):
    first = lab("seir")
    go_home(first)
    first = visit(first, f"{server.url}/mbi2")
    type_in(first, "beta", "2")
    first.wait_for_url("**/*beta=2*")
    wait_until_kept(first, "beta = 2")
    second = visit(first.context.new_page(), first.url)
    type_in(second, "vaccination", "10")
    wait_until_kept(second, "vaccination = 0.1")
    type_in(first, "quarantine", "30")
    expect(first.get_by_text("goes on with a copy")).to_be_visible()
    for page, values in ((first, ("0", "30")), (second, ("10", "0"))):
        reload(page)
        assert (box(page, "vaccination").input_value(), box(page, "quarantine").input_value()) == values
    second.close()
    go_home(first)
    expect(first.locator(".projects li")).to_have_count(2)


def test_one_drag_is_one_dated_change_to_edit_delete_and_undo(lab):
    page = lab("mbi?duration=1000")
    press(page, "Go")
    wait_for_step(page, 5)
    track = slider(page, "quarantine").bounding_box()
    page.mouse.move(track["x"] + 8, track["y"] + 10)
    page.mouse.down()
    page.mouse.move(track["x"] + 1.2 * track["width"], track["y"] + 10, steps=15)
    page.mouse.up()
    wait_for_step(page, step_shown(page) + 5)
    press(page, "Setup")
    expect(box(page, "quarantine")).to_have_value("0")
    expect(page.locator(".changes li")).to_have_count(1)
    page.get_by_label("Quarantine: Time").fill("18")
    page.keyboard.press("Enter")
    expect(page.locator("[data-name=quarantine]")).to_contain_text("Becomes 100% at time 18")
    page.locator(".changes li button").press("Enter")
    expect(page.locator(".changes")).to_have_count(0)
    page.wait_for_function("document.activeElement.closest('.controls')")
    press(page, "Undo")
    expect(page.get_by_label("Quarantine: Time")).to_have_value("18")
    press(page, "Undo")
    expect(page.get_by_label("Quarantine: Time")).not_to_have_value("18")
    press(page, "Undo")
    expect(page.locator(".changes")).to_have_count(0)
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()


def test_what_is_being_typed_outlasts_the_frames_of_a_run(lab):
    page = lab("mbi?duration=1000&seed=1")
    press(page, "Step")
    wait_for_step(page, 1)
    type_in(page, "quarantine", "10")
    show(page, "Files")

    def type_during_frames(label, text):
        press(page, "Go")
        page.get_by_label(label).fill(text)
        wait_for_step(page, step_shown(page) + 3)
        assert page.get_by_label(label).input_value() == text
        page.keyboard.press("Enter")

    type_during_frames("Quarantine: Time", "not a time")
    expect(page.get_by_label("Quarantine: Time")).to_have_value("0.1")
    type_during_frames("Quarantine: New value", "35")
    expect(page.locator("[data-name=quarantine]")).to_contain_text("Becomes 35% at time 0.1")
    type_during_frames("Name of the project", "  Winter plan")
    expect(page.get_by_label("Name of the project")).to_have_value("Winter plan")


def test_an_option_is_asked_for_beside_the_files_first_rows(lab, write):
    page = lab("")
    open_files(page, write, FILES)
    expect(page.locator("[data-file=movements] td").first).to_have_text("01/02/2024")
    page.locator("[data-option=dates]").select_option("day-first")
    expect(counter(page, "well")).to_have_text("70")


def test_a_fit_outlasts_double_clicks_and_a_reload_and_is_marked_when_it_is_out_of_date(lab):
    page = lab("gillespie?scenario=boarding-school#tab=fit")
    page.get_by_label("Method").select_option("abc")
    page.get_by_role("button", name="Start fit").dblclick()
    page.wait_for_function("document.querySelector('.fit progress')?.value > 4000")
    page.get_by_role("button", name="Stop").dblclick(delay=50)
    expect(page.locator("[data-stage=ended]")).to_be_visible()
    estimate = page.locator("[data-estimate=beta]").inner_text()
    wait_until_kept(page, "estimates")
    reload(page)
    expect(page.locator("[data-estimate=beta]")).to_have_text(estimate, use_inner_text=True)
    expect(page.locator(".differences")).to_have_count(0)
    type_in(page, "population", "900")
    expect(page.locator(".differences")).to_contain_text("Population: 763 → 900")


@pytest.mark.parametrize(
    ("locale", "thousand", "doubtful", "long"),
    [("pt", "1.000", "1.250", "1.234,5"), ("en", "1,000", "1,250", "1,234.5")],
)
def test_numbers_are_read_in_the_language_which_outlasts_a_reload(lab, locale, thousand, doubtful, long):
    page = lab(f"mbi2?duration=30&lang={locale}", locale="pt-BR" if locale == "en" else "en-GB")
    page.wait_for_url("**/*seed=1")
    reload(page)
    type_in(page, "duration", thousand)
    page.wait_for_url("**/*duration=1000.0*")
    type_in(page, "duration", doubtful)
    expect(page.get_by_role("alert")).to_contain_text("1250")
    type_in(page, "duration", long)
    page.wait_for_url("**/*duration=1234.5*")


def test_what_an_earlier_release_kept_in_the_browser_opens(lab, server):
    page, mine = lab(""), SEIR + "# Applied."
    shelves = {
        "applied": [{"name": "flu", "text": mine, "key": "flu-1"}],
        "drafts": [{"name": "flu", "text": mine + " Typed.", "key": f"flu-{zlib.crc32(mine.encode())}"}],
    }
    for shelf, texts in shelves.items():
        page.evaluate("([key, text]) => localStorage.setItem(key, text)", [f"epimesa.{shelf}", json.dumps(texts)])
    page.reload()
    page.get_by_role("link", name="flu A model that an earlier").click()
    expect_text(page, mine + " Typed.")
    wait_until_kept(page, "Typed.")
    reload(page)
    expect_text(page, mine + " Typed.")


def test_an_unknown_address_has_a_way_home(browser, server):
    page = new_tab(browser)
    assert page.goto(f"{server.url}/no/such").status == 404
    page.get_by_role("link", name="The front page").click()
    page.wait_for_selector(".card")
    page.close()


def test_a_browser_that_cannot_keep_it_says_so(lab):
    page = lab("mbi2")
    page.evaluate(
        "() => { IDBObjectStore.prototype.put = () => { throw new DOMException('', 'QuotaExceededError'); } }"
    )
    type_in(page, "beta", "2")
    expect(page.get_by_role("alert")).to_contain_text("cannot keep your project")


@contextmanager
def cable_to(port):
    """A port of this machine that leads to the lab's, and an event that cuts the connection while it is set."""
    is_cut = threading.Event()

    def carry(one, other):
        with suppress(OSError), one:
            while (data := one.recv(65536)) and not is_cut.is_set():
                other.sendall(data)
        with suppress(OSError):
            other.shutdown(socket.SHUT_RDWR)

    def serve(listener):
        with suppress(OSError):
            while True:
                near, far = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=carry, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        yield listener.getsockname()[1], is_cut


def test_a_run_goes_on_after_the_network_is_cut(browser, server):
    with cable_to(int(server.url.rpartition(":")[2])) as (port, is_cut):
        page = new_tab(browser)
        page.add_init_script(CHOOSE_WAIT_TO_RECONNECT)
        visit(page, f"http://127.0.0.1:{port}/mbi?duration=1000")
        page.get_by_label("Speed").fill("-2")
        press(page, "Go")
        wait_for_step(page, 3)
        # After the first cut the silence is long enough for the page to ask whether the server is still there.
        for seconds in (10, 2):
            page.evaluate("seconds => { window.secondsToReconnect = seconds; }", seconds)
            is_cut.set()
            page.wait_for_timeout(1500)
            later = step_shown(page) + 3
            is_cut.clear()
            page.wait_for_function("step => document.querySelector('.clock b')?.dataset.step >= step", arg=later)
        press(page, "Pause")
        page.wait_for_timeout(500)
        step = step_shown(page)
        reload(page)
        expect(page.locator(".clock b")).to_have_attribute("data-step", str(step))
        page.close()


def test_a_project_comes_back_by_itself_after_a_restart_and_a_mended_file_is_not_an_edit(browser, write):
    path, page = write("flu.toml", SEIR), new_tab(browser)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    with serving(str(path), "--port", port) as first:
        visit(page, first.first_page + "#tab=model")
        type_in(page, "isolation", "20")
        write("flu.toml", wrong := SEIR.replace('"beta" }', '"betta" }'))
        expect_text(page, wrong)
        wait_until_kept(page, "isolation = 0.2")
    write("flu.toml", mended := SEIR.replace("= 10000", "= 500"))
    with serving(str(path), "--port", port):
        expect(box(page, "population")).to_have_value("500")
        expect(box(page, "isolation")).to_have_value("20")
        expect_text(page, mended)
        page.close()
