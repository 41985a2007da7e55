"""Serving the lab with Solara, offline."""

import errno
import logging
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence

from epimesa.core.errors import InputError
from epimesa.dashboard import limits
from epimesa.dashboard.project import opened
from epimesa.dashboard.project.opened import Opened
from epimesa.dashboard.results import background
from epimesa.dashboard.running.compiling import compiler
from epimesa.dashboard.serving import front_end
from epimesa.files.catalogue import names_model
from epimesa.files.scenario import Scenario
from epimesa.files.shipped import shipped_paths

PORTS_TRIED = 50
_BUSY = (errno.EADDRINUSE, getattr(errno, "WSAEADDRINUSE", 0), getattr(errno, "WSAEACCES", 0))
SOLARA_SETTINGS = {
    "SOLARA_APP": "epimesa.dashboard.serving.routes",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",  # or it locks a file in the home folder to make one up
    "SOLARA_CHECK_HOOKS": "off",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_ASSETS_FONTAWESOME_ENABLED": "false",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "epimesa",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_KERNEL_CULL_TIMEOUT": "60s",  # for a tab that was lost without closing its connection
}
source: Opened | None = None


def serve(
    target: str | Scenario | None, host: str, port: int, *, open_browser: bool, names: Sequence[str] = ()
) -> None:
    import uvicorn

    from epimesa.dashboard.serving import guard

    page = _first_page(target)
    assets = front_end.find_folder()
    listener = _listen(host, port)
    everywhere = host in ("0.0.0.0", "::")
    chosen = listener.getsockname()[1]
    url = f"http://{_host_for_browser(host)}:{chosen}/{page}"
    background.shared_queue()  # threads that start inside a tab would keep that tab alive
    os.environ.update(SOLARA_SETTINGS, SOLARA_ASSETS_PROXY_CACHE_DIR=str(assets))  # read as Solara is imported
    config = uvicorn.Config(
        guard.around_solara(assets, guard.Hosts(host, names)),
        http=guard.CappedProtocol,
        log_level="warning",
        ws_per_message_deflate=False,  # Frames do not compress.
        ws_max_size=limits.MESSAGE_BYTES + 100_000,
        timeout_graceful_shutdown=1,
    )
    print(f"The lab is at {url}  (Ctrl-C stops it)", flush=True)
    for address in _own_addresses() if everywhere else ():
        print(f"Others on your network can open http://{address}:{chosen}/{page}", flush=True)
    if source and source.inputs.files and not guard.Hosts(host).local:
        print(f"They can download {', '.join(source.inputs.files)}, as part of a project.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    sys.setswitchinterval(0.001)  # a frame passes through several threads, and each would wait 5 ms for its turn
    uvicorn.Server(config).run([listener])


def _host_for_browser(host: str) -> str:
    """How a browser on this machine writes the address that the server listens at."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]" if ":" in host else host


def _first_page(target: str | Scenario | None) -> str:
    """Open the target, start compiling its model before any other, and return its address."""
    global source
    if target is None:
        compiler.start()
        return ""
    first = Opened(target)
    name = target.lower() if isinstance(target, str) else ""
    model = first.scenario.model
    compiler.start(model)
    if name and names_model(target):
        return name
    if name not in shipped_paths():
        source, name = first, opened.NAME
    return f"{opened.page_of(model)}?scenario={name}"


def _listen(host: str, port: int) -> socket.socket:
    last = min(port + PORTS_TRIED, 65536) - 1
    for candidate in range(port, last + 1):
        try:
            listener = socket.create_server(
                (host, candidate), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            if error.errno in _BUSY:
                continue
            raise InputError(
                "Cannot serve at {host}, port {port}: {reason}. Check --host and --port.",
                host=host,
                port=candidate,
                reason=str(error.strerror).partition(" (")[0],
            ) from None
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each frame waits for an acknowledgement
        if candidate != port:
            logging.getLogger("epimesa").warning("Port %d is busy, so the lab uses %d.", port, candidate)
        return listener
    raise InputError("Ports {port} to {last} are all busy. Choose another with --port.", port=port, last=last)


def _own_addresses() -> list[str]:
    import psutil

    found = (entry for entries in psutil.net_if_addrs().values() for entry in entries if entry.family == socket.AF_INET)
    return [entry.address for entry in found if not entry.address.startswith(("127.", "169.254."))]
