"""A project and its files as one zip archive: `project.json`, and `files/DIGEST/NAME` for each file."""

import io
import json
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from epimesa.core.errors import InputError, warn_once
from epimesa.core.jit import cache_root
from epimesa.files.project import Inputs, Project, digest_of, read_project
from epimesa.files.writing import explained, write_bytes
from epimesa.reading.content import read_bytes

DOCUMENT = "project.json"
LARGEST_DOCUMENT = 20_000_000
LARGEST_UNPACKED = 100_000_000  # bytes, of all the members together
MOST_MEMBERS = 500
_ERRORS_OF_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, NotImplementedError)


class Archive(NamedTuple):
    project: Project
    contents: dict[str, bytes]  # by digest


def packed(project: Project, content_of: Callable[[str, str], bytes]) -> bytes:
    """`content_of` takes a file's name and digest."""
    members = {DOCUMENT: project.model_dump_json(indent=1).encode()}
    members |= {_member(name, digest): content_of(name, digest) for name, digest in project.all_files}
    _require_within({name: len(content) for name, content in members.items()})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _member(name: str, digest: str) -> str:
    return f"files/{digest}/{name}"


def _require_within(sizes: dict[str, int]) -> None:
    if len(sizes) > MOST_MEMBERS or sizes[DOCUMENT] > LARGEST_DOCUMENT or sum(sizes.values()) > LARGEST_UNPACKED:
        raise InputError(
            "A project holds up to {files} files and {total:.0f} MB, of which {own:.0f} MB for its texts and fits. "
            "Remove some files or fits.",
            files=MOST_MEMBERS,
            total=LARGEST_UNPACKED / 1e6,
            own=LARGEST_DOCUMENT / 1e6,
        )


def unpacked(content: bytes, name: str) -> Archive:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read(archive)
    except InputError as error:
        raise error.within(name) from None
    except _ERRORS_OF_DAMAGE:
        raise InputError("{file} is damaged, or was cut short. Download the project again.", file=name) from None


def _read(archive: zipfile.ZipFile) -> Archive:
    """Only the members that the project names are read, and none beyond the size that the archive states."""
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    if DOCUMENT not in sizes:
        raise InputError("it is not a project of the lab's. If it holds your files, unpack it first.")
    _require_within(sizes)

    def read(member: str) -> bytes:
        # Python puts no bound on what one read of the other kinds of compression unpacks to.
        if member not in sizes or archive.getinfo(member).compress_type > zipfile.ZIP_DEFLATED:
            raise zipfile.BadZipFile
        with archive.open(member) as file:
            return file.read(sizes[member] + 1)

    project = read_project(json.loads(read(DOCUMENT)))
    contents = {digest: read(_member(name, digest)) for name, digest in project.all_files}
    if project.inputs is None or any(digest_of(content) != digest for digest, content in contents.items()):
        raise zipfile.BadZipFile
    return Archive(project, contents)


def read_archive(path: Path) -> Archive:
    return unpacked(read_bytes(path, LARGEST_UNPACKED), path.name)


def inputs_to_run(path: Path) -> tuple[Inputs, dict[str, Path]]:
    """A project's inputs, and the path of each of its files.

    The files are unpacked into the cache, and left there, since a scenario that is saved from this one names them.
    """
    project, contents = read_archive(path)
    assert project.inputs
    if project.draft:
        warn_once(f"{path.name} holds edits of its model that were not applied in the lab. They are left out.")
    if project.waiting:
        warn_once(f"{path.name} holds files that the lab could not yet use. The earlier ones are used.")
    root = cache_root() or Path(_temporary_folder().name)
    paths = {name: root / "projects" / digest / name for name, digest in project.inputs.files.items()}
    for name, file in paths.items():
        content = contents[project.inputs.files[name]]
        with explained(file):
            if not (file.is_file() and file.read_bytes() == content):
                file.parent.mkdir(parents=True, exist_ok=True)
                write_bytes(file, content)
    return project.inputs, paths


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="epimesa-", ignore_cleanup_errors=True)
