import os
import socket
from importlib.util import find_spec

import pytest

from run import find_chromium
from tools.browser import LAPTOP, chromium, new_tab, serving, visit


@pytest.fixture(scope="module")
def browser():
    if not (find_chromium() and find_spec("playwright")) and not os.environ.get("CI"):
        pytest.skip("These need Playwright, and Chromium on the PATH or in EPIMESA_CHROMIUM")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def server(browser):
    with socket.create_server(("127.0.0.1", 0)) as taken, serving("--port", str(taken.getsockname()[1])) as lab:
        assert not lab.url.endswith(f":{taken.getsockname()[1]}")
        yield lab


@pytest.fixture
def lab(browser, server):
    """Opens tabs, and checks in the end that none threw an error or asked another machine for anything."""
    pages, requests, errors = [], [], []

    def open_tab(link, viewport=LAPTOP, **options):
        page = new_tab(browser, viewport, **options)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        pages.append(page)
        return visit(page, f"{server.url}/{link}")

    yield open_tab
    for page in pages:
        if not page.is_closed():
            page.close(run_before_unload=True)
    assert [url for url in requests if not url.startswith((server.url, "data:", "blob:"))] == []
    assert errors == []
