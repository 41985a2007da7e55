"""Solara's own scripts and styles, served from the package solara-assets. The terminal warns if they fail to load."""

import logging
import os
import re
import threading
from importlib import metadata
from pathlib import Path

from epimesa.core.errors import InputError, clipped, warn_once

SECONDS_TO_LOAD = 30
_CURE = 'In epimesa\'s folder, `pip install ".[pinned]"` installs the versions that are known to work offline.'
_VERSIONED = re.compile(r"((?:@[\w.-]+/)?[\w.-]+@\d+)\.[\w.-]+/(.+)")
page_loaded = threading.Event()


def find_folder() -> Path:
    """The folder of those files. Solara's own guess is wrong inside ~/.local, where pipx and uv install."""
    if chosen := os.environ.get("SOLARA_ASSETS_PROXY_CACHE_DIR"):
        candidates, cause = [Path(chosen)], f"SOLARA_ASSETS_PROXY_CACHE_DIR, {chosen}, does not hold it. Unset that."
    else:
        homes = [Path(str(found.locate_file(""))).resolve() for found in metadata.distributions(name="solara-assets")]
        candidates = [above / "share/solara/cdn" for home in homes for above in (home, *home.parents)]
        cause = f"the files of the package solara-assets are missing. {_CURE}"
    for folder in candidates:
        if any(folder.glob("@widgetti/solara-vuetify*")):
            return folder
    raise InputError("The lab's front end cannot load: {cause}", cause=cause)


def available_file(folder: Path, wanted: str) -> str | None:
    """The path of the wanted file, or of the same file in another release of the same major version.

    Later releases of Solara ask for newer files than solara-assets holds.
    """
    parts = _VERSIONED.fullmatch(wanted)
    if not parts or not re.fullmatch(r"[\w./-]+", parts[2]) or {"", ".", ".."} & set(wanted.split("/")):
        return None
    for path in (folder / wanted, *(release / parts[2] for release in sorted(folder.glob(f"{parts[1]}.*"))[::-1])):
        if os.path.isfile(path):  # noqa: PTH113  # Unlike Path.is_file, it accepts a name that is too long.
            return path.relative_to(folder).as_posix()
    return None


def note_missing(path: str) -> None:
    if path.endswith(".js") and not page_loaded.is_set():
        warn_once(f"The lab's front end cannot load: it lacks {clipped(path)!r}. {_CURE}")


class LoadingCheck:
    """Warns in the terminal if a page was sent and none has made a request since. A blank page cannot say why."""

    def __init__(self) -> None:
        self.started = False

    def page_was_sent(self) -> None:
        if not self.started:
            self.started = True
            threading.Thread(target=self._wait, daemon=True).start()

    def _wait(self) -> None:
        if not page_loaded.wait(SECONDS_TO_LOAD):
            logging.getLogger("epimesa").warning(
                "Warning: A browser opened the lab %d seconds ago, and its front end has not loaded. "
                "Check that nothing blocks scripts or WebSockets. %s",
                SECONDS_TO_LOAD,
                _CURE,
            )
