"""A fit's folder. It is locked against other fits, and its files are replaced all together or not at all.

No other file in the folder is touched.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

import filelock

from epimesa import __version__
from epimesa.analysis.sweeping.locks import LOCK, SOFT_LOCK, lock_on
from epimesa.core.errors import InputError
from epimesa.core.formats import read_format
from epimesa.core.unfinished import remove_path, removed_afterwards, uninterrupted
from epimesa.files.writing import check_output, explained, write_bytes
from epimesa.reading.account import listed

FORMAT = 1
MANIFEST = "fit.json"  # has a checksum of each of the other files
TABLES = ("estimates.csv", "diagnostics.csv", "samples.csv", "band.csv", "forecast.csv")
NAMES = (*TABLES, "fit.png", "fitted.toml", "summary.txt", MANIFEST)
_NEW = ".fit.partial"  # the folder where a new fit's files are written first
_OLD = ".fit.replaced"  # the folder where the earlier fit's files go as they are replaced
_EARLIER_HEADINGS = {
    "estimates.csv": b"parameter,median,low,high",
    "diagnostics.csv": b"parameter,r_hat,effective_size",
    "band.csv": b"time,observed,median,low,high",
    "forecast.csv": b"reference_date,target,horizon,target_end_date",
    "fit.png": b"\x89PNG",
}


@contextmanager
def held_folder(wanted: Path | None) -> Iterator[Path]:
    """Lock a folder for a fit: by default, the first of fit, fit-2 and so on that does not exist.

    A folder that is made here is removed again if no fit is saved in it.
    """
    with ExitStack() as stack:
        folder, is_new = _make(wanted) if wanted else (_first_free(), True)
        check_output(folder / MANIFEST)
        try:
            stack.enter_context(lock_on(folder))
        except filelock.Timeout as error:
            raise InputError(
                "Another fit or sweep is using {folder}. Wait for it, or choose another folder with --out. If it was "
                "killed on another machine, delete {lock}.",
                folder=folder,
                lock=error.lock_file,
            ) from None
        if is_new:
            stack.enter_context(removed_afterwards(lambda: _remove_if_unused(folder)))
        with explained(folder):
            _finish_replacing(folder)
        _require_replaceable(folder)
        yield folder


def _make(folder: Path) -> tuple[Path, bool]:
    """The folder, and whether it is new."""
    is_new = not folder.exists()
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    return folder, is_new


def _first_free() -> Path:
    folders = (Path("fit" if number == 1 else f"fit-{number}") for number in count(1))
    while True:
        folder = next(folders)
        with explained(folder), suppress(FileExistsError):
            folder.mkdir()
            return folder


def _remove_if_unused(folder: Path) -> None:
    with suppress(OSError):
        if all(path.name in (LOCK, SOFT_LOCK) for path in folder.iterdir()):
            remove_path(folder)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _require_replaceable(folder: Path) -> None:
    present = [name for name in NAMES if (folder / name).exists() or (folder / name).is_symlink()]
    for name in present:
        check_output(folder / name)
    with explained(folder):
        written = _unchanged_files(folder) if MANIFEST in present else _files_of_an_earlier_release(folder)
    if others := [name for name in present if name not in written]:
        raise InputError(
            "{folder} has files that no fit wrote, or that were changed since: {names}. This fit would replace them. "
            "Move them, or choose another folder with --out.",
            folder=folder,
            names=listed(others),
        )


def _listed_in(manifest: Path) -> dict[str, str]:
    """The checksums in a manifest, by file. There are none if no fit wrote it."""
    try:
        manifest_content = json.loads(manifest.read_bytes())
        checksums = {name: str(manifest_content["files"][name]) for name in NAMES if name in manifest_content["files"]}
        version, format_ = manifest_content["epimesa"], manifest_content["format"]
    except (ValueError, LookupError, TypeError, RecursionError, FileNotFoundError):
        return {}
    try:
        read_format(format_, FORMAT)
    except InputError as error:
        raise error.within(f"{manifest} (epimesa {version})") from None
    return checksums


def _unchanged_files(folder: Path) -> set[str]:
    checksums = _listed_in(folder / MANIFEST)
    paths = (folder / name for name in checksums if (folder / name).is_file())
    same = {path.name for path in paths if _checksum(path.read_bytes()) == checksums[path.name]}
    return same | {MANIFEST} if checksums else set()


def _files_of_an_earlier_release(folder: Path) -> set[str]:
    """Earlier releases kept no checksums, so their files are known by how they begin."""

    def lines(name: str) -> list[bytes]:
        if not (folder / name).is_file():
            return [b""]
        with (folder / name).open("rb") as file:
            return file.read(65536).splitlines() or [b""]

    if not any(line.startswith(b"title = ") and b" fitted to " in line for line in lines("fitted.toml")):
        return set()
    headings = dict(_EARLIER_HEADINGS)
    headings["samples.csv"] = b",".join(line.partition(b",")[0] for line in lines("estimates.csv")[1:]) or b"\n"
    known = {name for name, heading in headings.items() if lines(name)[0].removeprefix(b"date,").startswith(heading)}
    return known | {"fitted.toml"}


def replace_fit(folder: Path, contents: Mapping[str, bytes], once_replaced: Callable[[], None]) -> None:
    """`contents` are by name. Files of an earlier fit that this one lacks are removed."""
    checksums = {name: _checksum(content) for name, content in contents.items()}
    manifest = json.dumps({"format": FORMAT, "epimesa": __version__, "files": checksums}, indent=2) + "\n"
    new = folder / _NEW
    with removed_afterwards(lambda: remove_path(new)), explained(folder):
        remove_path(new)
        new.mkdir()
        for name, content in {**contents, MANIFEST: manifest.encode()}.items():
            write_bytes(new / name, content, shown_as=folder / name)
        _require_replaceable(folder)  # again, since a fit may take hours
        with uninterrupted():
            (folder / _OLD).mkdir()
            _finish_replacing(folder)
            once_replaced()


def _finish_replacing(folder: Path) -> None:
    """Move the new files in and the old ones out. This also finishes a replacement that a crash cut short.

    The folder for the old files is made only once all the new ones are written.
    """
    new = folder / _NEW
    old = folder / _OLD
    if old.is_dir() and (new / MANIFEST).exists():
        kept = _listed_in(new / MANIFEST)
        coming = [name for name in NAMES if (new / name).exists()]
        leaving = [
            name for name in reversed(NAMES) if (name in coming or name not in kept) and (folder / name).exists()
        ]
        moves = [(folder / name, old / name) for name in leaving] + [(new / name, folder / name) for name in coming]
        done = []
        try:
            for source, target in moves:
                source.replace(target)
                done.append((source, target))
        except OSError:  # on Windows, a file that is open in a spreadsheet cannot be moved
            for source, target in reversed(done):
                target.replace(source)
            with suppress(OSError):
                old.rmdir()
            raise
    remove_path(old)
    remove_path(new)
