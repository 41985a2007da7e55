"""The files that a tab may use. The page knows them by name alone, so nothing that it sends is ever a path."""

import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from epimesa.core.errors import InputError, clipped
from epimesa.core.notation import join_options, split_options
from epimesa.core.parameters import Parameters
from epimesa.dashboard import limits
from epimesa.files.writing import write_bytes
from epimesa.reading.content import too_large_error
from epimesa.reading.workbooks import refuse_large

LEAST_CHARGE = 100_000  # bytes, so that empty files too run out


def plain_name(path: object) -> str:
    last = re.split(r"[\\/]", str(path))[-1]
    return re.sub(r'[\x00-\x1f:*?"<>|]', "_", last)[-80:].strip(". ") or "file"


class Uploads:
    def __init__(self) -> None:
        self._paths: dict[str, Path] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._bytes = 0

    def trust(self, path: Path) -> str:
        """Offer a file that the server's owner named."""
        self._paths[plain_name(path)] = path
        return plain_name(path)

    def add(self, name: str, content: bytes) -> str:
        name = plain_name(name)
        if len(content) > limits.FILE_BYTES:
            raise too_large_error(Path(name), limits.FILE_BYTES)
        self._bytes += max(len(content), LEAST_CHARGE)
        if self._bytes > limits.UPLOADED_BYTES:
            raise InputError("A tab takes {most:.0f} MB of uploads. Reload the page.", most=limits.UPLOADED_BYTES / 1e6)
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="epimesa-", ignore_cleanup_errors=True)
        path = Path(tempfile.mkdtemp(dir=self._folder.name)) / name  # a run may still need an earlier namesake
        write_bytes(path, content)
        refuse_large(path, limits.FILE_BYTES)
        return self.trust(path)

    def lacking(self, paths: Iterable[Path]) -> list[str]:
        return [name for name in map(plain_name, paths) if name not in self._paths]

    def find(self, text: str) -> tuple[Path, dict[str, str]]:
        head, options = split_options(text)
        if (path := self._paths.get(plain_name(head))) is None:
            raise InputError(
                "There is no generator or uploaded file {name!r}. Check the name, or upload the file under Files.",
                name=clipped(head),
            )
        return path, options

    def with_paths(self, kind: type[Parameters], values: Mapping[str, Any]) -> dict[str, Any]:
        values = kind.read_each(values)
        values |= {name: kind.declaration(name).default for name, value in values.items() if value == ""}
        return values | {name: join_options(*self.find(values[name])) for name in kind.files_in(values)}

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()


def without_paths(kind: type[Parameters], values: Mapping[str, Any]) -> dict[str, Any]:
    named = kind.with_files(values, {name: plain_name(path) for name, path in kind.files_in(values).items()})
    return {name: "graph" if hasattr(value, "edges") else value for name, value in named.items()}
