"""The lab as one widget. The page asks and the session answers, so a tab that is gone causes no work."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import ipyvue
import numpy as np
import traitlets

from epimesa.dashboard import limits
from epimesa.dashboard.session import Session
from epimesa.files.scenario import load_scenario

_ARRAY_KINDS = {np.dtype("u1"): "Uint8Array", np.dtype("<u2"): "Uint16Array"}


@cache
def _template() -> str:
    def read(name: str) -> str:
        return (Path(__file__).parent / "web" / name).read_text(encoding="utf-8")

    # In one expression, since ipyvue 3 drops whatever stands before `module.exports`.
    parts = "\n".join(map(read, ["world.js", "map.js", "charts.js", "sweep.js", "lab.js"]))
    script = f"module.exports = (() => {{\n{parts}\nreturn LAB;\n}})();"
    return f"<template>{read('lab.html')}</template><script>{script}</script><style>{read('lab.css')}</style>"


def packed(value: Any, buffers: list[bytes]) -> Any:
    """JSON, with arrays moved to `buffers` and NaN as null."""
    if isinstance(value, bytes):
        value = np.frombuffer(value, np.uint8)
    if isinstance(value, np.ndarray):
        buffers.append((value if value.dtype in _ARRAY_KINDS else value.astype("<f8")).tobytes())
        return {"buffer": len(buffers) - 1, "kind": _ARRAY_KINDS.get(value.dtype, "Float64Array")}
    if isinstance(value, dict):
        return {key: packed(item, buffers) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [packed(item, buffers) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Lab(ipyvue.VueTemplate):
    """The lab in a notebook: `Lab()` for the front page, or `Lab("h1n1", vaccination=0.5)`."""

    served = traitlets.Bool(False).tag(sync=True)  # it has the whole page, and its address

    def __init__(self, target: Any = None, /, **parameters: Any) -> None:
        start = None if target is None else load_scenario(target, **parameters)
        if start:
            limits.require_compiled(start)
        self._session = Session(start)
        super().__init__(template=_template())

    def vue_request(self, data: dict[str, Any], buffers: list[Any] | None = None) -> None:
        arguments = data["arguments"] | ({"content": bytes(buffers[0])} if buffers else {})
        outgoing: list[bytes] = []
        answer = packed(self._session.answer(data["action"], data["language"], **arguments), outgoing)
        # An empty buffer last: the front end passes buffers on only if there are some.
        self.send({"method": "answer", "args": [data["id"], answer]}, [*outgoing, b" "])

    def close(self) -> None:
        if hasattr(self, "_session"):
            self._session.close()
        super().close()
