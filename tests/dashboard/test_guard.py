import ipyvue
from starlette.responses import PlainTextResponse

from epimesa.dashboard import guard


def status_of(app, path):
    """Calls the application directly, with no socket."""
    sent = []

    async def send(message):
        sent.append(message)

    for _ in app({"type": "http", "path": path, "headers": []}, None, send).__await__():
        pass
    return sent[0]["status"]


def test_only_front_end_files_at_hand_reach_solara(write, tmp_path):
    write("vue/vue.js", "")
    app = guard.Guard(PlainTextResponse("solara"), tmp_path)
    paths = ["/h1n1", "/_solara/cdn/vue/vue.js", "/_solara/cdn/katex/katex.js", "/_solara/cdn/vue"]
    assert [status_of(app, path) for path in paths] == [200, 200, 404, 404]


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
