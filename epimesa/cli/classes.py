"""A user's class as a TARGET: own.py:MaskModel, or package.module:MaskModel.

Only the command line comes here. No link, upload, scenario file or string given to a function loads Python.
"""

import os
import re
import sys
import traceback
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from epimesa.core.errors import InputError, Text, clipped, unknown_name

if TYPE_CHECKING:
    from epimesa.core.model import EpidemicModel

_TARGET = re.compile(r"(?P<file>.+\.py)(?::(?P<in_file>\w*))?|(?P<module>[^\W\d][\w.]+):(?P<in_module>[^\W\d]\w*)")


class TargetArguments(NamedTuple):
    """The arguments that together give a scenario: TARGET, --set and --scenario."""

    target: str
    settings: list[str] | None = None
    scenario: str | None = None


def names_class(target: str) -> bool:
    """Whether a TARGET is a Python class. A model file may have any name, so a file that exists comes first."""
    found = _TARGET.fullmatch(target)
    return bool(found and (target.endswith(".py") or not os.path.isfile(target)))  # noqa: PTH113


def load_class(target: str) -> type["EpidemicModel"]:
    from epimesa.core.definition import definition_of  # imported late, so that --help loads no NumPy

    parts = _TARGET.fullmatch(target)
    assert parts
    where = parts["file"] or parts["module"]
    name = parts["in_file"] or parts["in_module"]
    module = _from_file(Path(where)) if parts["file"] else _imported(where, Path.cwd(), where)
    if isinstance(found := getattr(module, name or "", None), type):
        if not _is_model(found):
            raise InputError(
                "{name} is not a model of epimesa's. Make it a subclass of one, such as H1N1Model.", name=name
            )
        return found
    subclasses = [key for key, one in vars(module).items() if _is_model(one) and definition_of(one).is_subclass]
    if not subclasses:
        raise InputError("{where} defines no subclass of a model of epimesa's, such as H1N1Model.", where=where)
    if not name:
        raise InputError("Name the class too, as in {where}:{name}", where=where, name=subclasses[-1])
    raise unknown_name(Text("class"), name, subclasses).within(where)


def _is_model(member: object) -> bool:
    from epimesa.core.model import EpidemicModel

    return isinstance(member, type) and issubclass(member, EpidemicModel) and hasattr(member, "fast_engine")


def _from_file(path: Path) -> ModuleType:
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError("There is no file {path}. Check its name and its folder.", path=clipped(path, 200))
    taken = sys.modules.get(path.stem)
    is_another = taken is not None and Path(getattr(taken, "__file__", None) or "") != path.absolute()
    if not is_another and "." not in path.stem:
        module = _imported(path.stem, path.absolute().parent, str(path))
        if Path(module.__file__ or "") == path.absolute():
            from epimesa.analysis.runs.cluster import modules_sent_by_value

            modules_sent_by_value.append(module)
            return module
    raise InputError("Python cannot import {path} by that name. Rename it, as to my_model.py.", path=path)


def _imported(name: str, folder: Path, shown: str) -> ModuleType:
    """Import a module by its name, from a folder on Python's path, so that worker processes find it too."""
    if str(folder) not in sys.path[:1]:
        sys.path.insert(0, str(folder))
    try:
        return import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(
                "There is no module {name}. Install it, or name its file: own.py:MyModel", name=name
            ) from None
        raise _failure(error, folder, name, shown) from None


def _failure(error: BaseException, folder: Path, module: str, shown: str) -> InputError:
    """The error for a failed import, which names the last line of the user's code that was reached."""
    frames = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        frames.append((error.filename or "", error.lineno))
    last_name = module.rpartition(".")[2]
    location = shown
    for file, line in frames:
        if Path(file).parent == folder or Path(file).stem == last_name:
            location = f"{Path(file).name}, line {line}"
    if isinstance(error, InputError):
        return error.within(location)
    reason = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
    return InputError("{location} fails as it is imported: {reason}", location=location, reason=clipped(reason, 300))
