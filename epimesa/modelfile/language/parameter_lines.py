"""Adds the model file's line to an error about a parameter, if the refused value is the one that the file gives.

A value that comes from a slider, a scenario or the command line is not the file's fault, so its error gets no line.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PureWindowsPath

from epimesa.core.errors import InputError, Text, location_and_problem
from epimesa.core.notation import split_options
from epimesa.modelfile.language.expressions import Values
from epimesa.modelfile.language.spec import Spec


@contextmanager
def at_line_of_parameter(spec: Spec, values: Values, *names: str) -> Iterator[None]:
    """Give an `InputError` in the block the line of one of these parameters.

    If the message names the file of one of them, that one is chosen. Otherwise it is the first of `names` that the
    model file gives.
    """
    try:
        yield
    except InputError as error:
        location, _ = location_and_problem(error.text)
        if isinstance(location, Text) and location.values.get("file") == spec.loaded_from.file_name:
            raise  # It has a line of the model file already.
        named = _first_file_named(error.text, spec, values, names)
        causes = [named] if named else names
        locations = [spec.written_at[name] for name in causes if name in spec.written_at]
        if locations and all(_is_as_written(spec, name, values[name]) for name in causes):
            raise error.within(locations[0]) from None
        raise


def _first_file_named(message: str, spec: Spec, values: Values, names: Sequence[str]) -> str | None:
    """Of these parameters, the one whose file the message names first."""
    files = {name: _file_name(values[name]) for name in names if name in spec.files and values[name]}
    named = [name for name, file in files.items() if file in message]
    return min(named, key=lambda name: message.index(files[name]), default=None)


def _is_as_written(spec: Spec, name: str, value: object) -> bool:
    if name in spec.files:  # The value has had a folder added by now, so only the files' names are compared.
        return isinstance(value, str) and (not value or _file_name(value) == _file_name(spec.files[name]))
    return bool(value == spec.parameters[name].default)


def _file_name(value: object) -> str:
    path, _ = split_options(str(value))
    return PureWindowsPath(path).name  # A Windows path understands both kinds of slash.
