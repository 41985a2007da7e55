"""The Solara application: the front page, and an address for each model."""

import contextlib
import ctypes
from collections.abc import Sequence

import solara

from epimesa.dashboard.project.opened import page_of
from epimesa.dashboard.serving import front_end, server
from epimesa.dashboard.serving.page import Lab, Request
from epimesa.files.catalogue import EXAMPLES, MODELS


class ServedLab(Lab):
    def __init__(self) -> None:
        super().__init__(server.source)
        self.served = True

    def vue_request(self, data: Request, buffers: list[memoryview] | None = None) -> None:
        front_end.page_loaded.set()
        super().vue_request(data, buffers)

    def close(self) -> None:
        super().close()
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL("libc.so.6").malloc_trim(0)  # glibc would keep the freed memory to itself


@solara.component
def Page() -> None:
    ServedLab.element()


@solara.component
def Bare(children: Sequence[solara.Element] = ()) -> None:
    solara.Div(children=list(children))


_names = dict.fromkeys([*MODELS, *EXAMPLES, *([page_of(server.source.scenario.model)] if server.source else [])])
routes = [solara.Route("/", component=Page, layout=Bare), *(solara.Route(name, component=Page) for name in _names)]
