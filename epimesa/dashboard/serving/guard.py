"""Checks requests before Solara sees them. Nothing is fetched from outside, and no other site can drive the lab."""

import asyncio
import ipaddress
import socket
import warnings
from collections.abc import Collection
from pathlib import Path
from urllib.parse import urlsplit

import ipyvue
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from epimesa.core.errors import clipped, warn_once
from epimesa.dashboard import limits
from epimesa.dashboard.serving import front_end
from epimesa.dashboard.serving.template import not_found_page

POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"
_CDN = "/_solara/cdn/"
# Solara keeps what the first request says in these, and builds every later page from it.
_REMEMBERED = (b"script-name", b"x-script-name", b"x-forwarded-host", b"x-forwarded-proto")


class Hosts:
    """The names that the lab answers to. Another site can point a name of its own at us, but not an address."""

    def __init__(self, bound: str, names: Collection[str] = ()) -> None:
        self.local = bound == "localhost" or bool((address := _address(bound)) and address.is_loopback)
        machine = socket.gethostname()
        own = [] if self.local else [machine, machine.partition(".")[0], machine.partition(".")[0] + ".local"]
        self.names = {_host_name(name) for name in ("localhost", bound, *own, *names)} - {""}

    def __contains__(self, header: str) -> bool:
        name = _host_name(header)
        address = _address(name)
        return name in self.names or bool(address and (address.is_loopback or not self.local))


def _host_name(text: str) -> str:
    try:
        return "" if "@" in text else (urlsplit(text if "://" in text else f"//{text}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


class Guard:
    """`kernels` holds the ids of Solara's sessions, which outlive their sockets for a while."""

    def __init__(self, app: ASGIApp, assets: Path, hosts: Hosts, kernels: Collection[str] = ()) -> None:
        self.app = app
        self.assets = assets
        self.hosts = hosts
        self.kernels = kernels
        self.sockets = 0
        self.loading_check = front_end.LoadingCheck()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["content-security-policy"] = POLICY
            await send(message)

        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)
        passed = {**scope, "headers": [pair for pair in headers.raw if pair[0] not in _REMEMBERED]}
        if scope["type"] == "http":
            return await (self._own_answer(scope["path"], headers) or self.app)(passed, receive, send_with_policy)
        if headers.get("host", "") not in self.hosts or not _from_our_page(headers) or self._is_full(scope["path"]):
            return await send({"type": "websocket.close", "code": 1008})
        self.sockets += 1
        try:
            await self.app(passed, receive, send)
        finally:
            self.sockets -= 1

    def _own_answer(self, path: str, headers: Headers) -> Response | None:
        if (host := headers.get("host", "")) not in self.hosts:
            name = clipped(_host_name(host))
            return PlainTextResponse(f"The lab does not answer to this name. Start it with --allow-host {name}", 400)
        if path.startswith(_CDN):  # Solara would ask a CDN for any file that it lacks
            wanted = path.removeprefix(_CDN)
            if (found := front_end.available_file(self.assets, wanted)) is None:
                front_end.note_missing(wanted)
                return Response(status_code=404)
            return None if found == wanted else RedirectResponse(_CDN + found)
        if "text/html" in headers.get("accept", ""):
            if self._is_full(path):
                return PlainTextResponse("The lab is full. Close some tabs, or try again in a minute.", 503)
            self.loading_check.page_was_sent()
        return Response(status_code=404) if path == "/resourcez" else None

    def _is_full(self, path: str) -> bool:
        comes_back = any(part in self.kernels for part in path.split("/"))
        full = self.sockets >= limits.TABS or (len(self.kernels) >= 2 * limits.TABS and not comes_back)
        if full:
            warn_once(f"The lab takes {limits.TABS} tabs, and has turned one away.")
        return full


def _from_our_page(headers: Headers) -> bool:
    origin = headers.get("origin")
    return origin is None or origin.partition("://")[2] in (headers.get("host"), headers.get("x-forwarded-host"))


class CappedProtocol(H11Protocol):
    """Limits the connections, and closes idle ones. Uvicorn's own limit ignores those that never send a request."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.loop.call_later(limits.SECONDS_TO_ASK, self._drop_if_idle)
        if len(self.connections) > limits.CONNECTIONS:
            transport.close()

    def _drop_if_idle(self, last_request: object = None) -> None:
        if self not in self.connections:  # closed, or a WebSocket by now
            return
        if self.cycle is last_request and (self.cycle is None or self.cycle.response_complete):
            self.transport.close()
        else:
            self.loop.call_later(limits.SECONDS_TO_ASK, self._drop_if_idle, self.cycle)


def accept_only_events() -> None:
    """Stop ipyvue from letting a page name a Python callable to build a widget with. A served page is not trusted."""
    handle = ipyvue.VueTemplate._handle_event

    def handle_events(widget: ipyvue.VueTemplate, sender: object, content: object, buffers: object) -> None:
        if isinstance(content, dict) and content.keys() <= {"event", "data"}:
            handle(widget, sender, content, buffers)

    ipyvue.VueTemplate._handle_event = handle_events


def _no_such_page(request: Request, error: Exception) -> Response:
    is_page = "text/html" in request.headers.get("accept", "")
    return HTMLResponse(not_found_page(), 404) if is_page else Response(status_code=404)


def around_solara(assets: Path, hosts: Hosts) -> Guard:
    warnings.filterwarnings("ignore", "Cookies with samesite")
    import solara.server.kernel_context
    import solara.server.starlette

    accept_only_events()
    solara.server.starlette.app.add_exception_handler(404, _no_such_page)
    return Guard(solara.server.starlette.app, assets, hosts, solara.server.kernel_context.contexts)
