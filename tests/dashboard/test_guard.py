import asyncio
import socket

import ipyvue
import pytest
from starlette.responses import PlainTextResponse

from epimesa import InputError
from epimesa.dashboard import limits
from epimesa.dashboard.serving import front_end, guard


def answer_of(app, path, kind="http", **headers):
    """Calls the application directly, with no socket."""
    sent = []

    async def send(message):
        sent.append(message)

    pairs = [
        (name.replace("_", "-").encode(), value.encode()) for name, value in ({"host": "localhost"} | headers).items()
    ]
    asyncio.run(app({"type": kind, "path": path, "headers": pairs}, None, send))
    return sent[0]


def guarded(folder, bound="127.0.0.1", names=(), kernels=()):
    return guard.Guard(PlainTextResponse("solara"), folder, guard.Hosts(bound, names), kernels)


def test_only_front_end_files_at_hand_reach_solara(write, tmp_path, caplog):
    write("vue@2.1.0/vue.js", "")
    write("secret.js", "")
    app = guarded(tmp_path)
    wanted = ["vue@2.1.0/vue.js", "vue@2.2.0/vue.js", "vue@3.0.0/vue.js", "vue@2.1.0", "vue@2.1.0/../secret.js"]
    answers = [answer_of(app, f"/_solara/cdn/{path}") for path in wanted]
    assert [answer["status"] for answer in answers] == [200, 307, 404, 404, 404]
    assert (b"location", b"/_solara/cdn/vue@2.1.0/vue.js") in answers[1]["headers"]
    assert "cannot load: it lacks 'vue@3.0.0/vue.js'" in caplog.text


def test_a_front_end_that_is_missing_or_never_speaks_is_reported(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("SOLARA_ASSETS_PROXY_CACHE_DIR", str(tmp_path))
    with pytest.raises(InputError, match="front end cannot load"):
        front_end.find_folder()
    monkeypatch.setattr(front_end, "SECONDS_TO_LOAD", 0)
    monkeypatch.setattr("threading.Thread.start", lambda thread: thread.run())
    answer_of(guarded(tmp_path), "/", accept="text/html")
    assert "its front end has not loaded" in caplog.text


@pytest.mark.parametrize(
    ("bound", "host", "answered"),
    [
        ("127.0.0.1", "127.0.0.1:8765", True),
        ("127.0.0.1", "LOCALHOST:8765", True),
        ("::1", "[::1]:8765", True),
        ("127.0.0.1", "lab.example", True),
        ("0.0.0.0", "192.0.2.7:8765", True),
        ("0.0.0.0", socket.gethostname(), True),
        ("127.0.0.1", "192.0.2.7:8765", False),
        ("127.0.0.1", "other.invalid:8765", False),
        ("0.0.0.0", "other.invalid", False),
        ("0.0.0.0", "127.0.0.1.other.invalid", False),
        ("0.0.0.0", "other.invalid@localhost", False),
        ("0.0.0.0", "[", False),
        ("0.0.0.0", "", False),
    ],
)
def test_only_the_labs_own_names_are_answered(tmp_path, bound, host, answered):
    app = guarded(tmp_path, bound, ["Lab.example:443"])
    assert answer_of(app, "/", host=host)["status"] == (200 if answered else 400)
    assert (
        answer_of(app, "/", "websocket", host=host, origin=f"http://{host}")["type"] != "websocket.close"
    ) == answered


def test_sessions_that_were_left_behind_count_against_the_limit(tmp_path):
    app = guarded(tmp_path, kernels=[f"k{number}" for number in range(2 * limits.TABS)])
    assert answer_of(app, "/", accept="text/html")["status"] == 503
    assert answer_of(app, "/kernels/new/channels", "websocket")["type"] == "websocket.close"
    assert answer_of(app, "/kernels/k7/channels", "websocket")["type"] != "websocket.close"


def test_a_page_can_send_events_and_nothing_else(monkeypatch):
    received = []
    monkeypatch.setattr(
        ipyvue.VueTemplate, "_handle_event", lambda widget, sender, content, buffers: received.append(content)
    )
    guard.accept_only_events()
    event = {"event": "request", "data": {}}
    for content in (event, {"create_widget": ["ipywidgets", "Label"]}, event | {"update_ref": {}}):
        ipyvue.VueTemplate._handle_event(None, None, content, [])
    assert received == [event]
