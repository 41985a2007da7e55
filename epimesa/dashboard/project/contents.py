"""Files on the server, stored by the digest of their content. So the content at a path never changes."""

import tempfile
from pathlib import Path

from epimesa.core.errors import InputError
from epimesa.dashboard import limits
from epimesa.files.project import digest_of
from epimesa.files.writing import explained, write_bytes
from epimesa.reading.content import too_large_error
from epimesa.reading.workbooks import refuse_large

LEAST_CHARGE = 100_000  # Each upload counts as at least so many bytes, which limits the number of empty files.


class Contents:
    """Each file is at FOLDER/DIGEST/NAME, since a reader's messages give its name."""

    def __init__(self) -> None:
        self._paths: dict[tuple[str, str], Path] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def add(self, name: str, content: bytes) -> str:
        """Store a file, and return its digest. `name` must have been through `plain_name`."""
        digest = digest_of(content)
        if self.find(name, digest) is None:
            self._paths[name, digest] = self._write(name, digest, content)
        return digest

    def _write(self, name: str, digest: str, content: bytes) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="epimesa-", ignore_cleanup_errors=True)
        path = Path(self._folder.name, digest, name)
        with explained(Path(name)):
            path.parent.mkdir(exist_ok=True)
        write_bytes(path, content, Path(name))
        return path

    def find(self, name: str, digest: str) -> Path | None:
        return self._paths.get((name, digest))

    def path(self, name: str, digest: str) -> Path:
        if path := self.find(name, digest):
            return path
        raise InputError("The project's {name} is not in this browser. Open a download of the project.", name=name)

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()


class Uploads(Contents):
    """The files that one tab has uploaded, within the lab's limits. The server's owner's files are found too."""

    def __init__(self, owners: Contents | None) -> None:
        super().__init__()
        self._owners = owners
        self._bytes = 0

    def find(self, name: str, digest: str) -> Path | None:
        return super().find(name, digest) or (self._owners.find(name, digest) if self._owners else None)

    def _write(self, name: str, digest: str, content: bytes) -> Path:
        if len(content) > limits.FILE_BYTES:
            raise too_large_error(Path(name), limits.FILE_BYTES)
        self._bytes += max(len(content), LEAST_CHARGE)
        if self._bytes > limits.UPLOADED_BYTES:
            raise InputError(
                "A tab takes {most:.0f} MB of uploads. Remove files that are not in use, and reload the page.",
                most=limits.UPLOADED_BYTES / 1e6,
            )
        path = super()._write(name, digest, content)
        refuse_large(path, limits.FILE_BYTES)
        return path
