"""What stands between the network and Solara: no request leaves the machine, and no other site drives the lab."""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ipyvue
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"
_CDN = "/_solara/cdn/"


class Guard:
    def __init__(self, app: ASGIApp, assets: Path) -> None:
        self.app = app
        self.assets = {path.relative_to(assets).as_posix() for path in assets.rglob("*") if path.is_file()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["content-security-policy"] = POLICY
            await send(message)

        path = scope.get("path", "")
        if scope["type"] == "websocket" and not _from_our_page(Headers(scope=scope)):
            await send({"type": "websocket.close", "code": 1008})
        elif scope["type"] == "http" and (path == "/resourcez" or self._would_be_fetched(path)):
            await Response(status_code=404)(scope, receive, send)
        else:
            await self.app(scope, receive, send_with_policy)

    def _would_be_fetched(self, path: str) -> bool:
        """Solara asks a CDN for any front-end file that it lacks."""
        return path.startswith(_CDN) and path.removeprefix(_CDN) not in self.assets


def _from_our_page(headers: Headers) -> bool:
    origin = headers.get("origin")
    return origin is None or urlsplit(origin).netloc in (headers.get("host"), headers.get("x-forwarded-host"))


def accept_only_events() -> None:
    """ipyvue lets a page name any Python callable to build a widget with. On a server, a page is a stranger."""
    handle = ipyvue.VueTemplate._handle_event

    def handle_events(widget: Any, sender: Any, content: Any, buffers: Any) -> None:
        if isinstance(content, dict) and content.keys() <= {"event", "data"}:
            handle(widget, sender, content, buffers)

    ipyvue.VueTemplate._handle_event = handle_events
