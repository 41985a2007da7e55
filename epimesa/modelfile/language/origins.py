"""The line to blame when a parameter's value is refused, if that value is the one that the model file gives."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PureWindowsPath

from epimesa.core.errors import InputError, Text, place_and_problem
from epimesa.core.notation import split_options
from epimesa.modelfile.language.expressions import Values
from epimesa.modelfile.language.spec import Spec


@contextmanager
def blaming(spec: Spec, values: Values, *names: str) -> Iterator[None]:
    """Of several parameters, the one whose file the message names first; or else the first that the model gives."""
    try:
        yield
    except InputError as error:
        place, _ = place_and_problem(error.text)
        if isinstance(place, Text) and place.values.get("file") == spec.loaded_from.file_name:
            raise
        found = {
            name: error.text.find(_file_name(values[name])) for name in names if name in spec.files and values[name]
        }
        named = sorted((name for name in found if found[name] >= 0), key=found.__getitem__)
        suspects = named[:1] or names
        lines = [spec.written_at[name] for name in suspects if name in spec.written_at]
        if lines and all(_is_as_written(spec, name, values[name]) for name in suspects):
            raise error.within(lines[0]) from None
        raise


def _is_as_written(spec: Spec, name: str, value: object) -> bool:
    if name in spec.files:  # which by now is in some folder
        return isinstance(value, str) and (not value or _file_name(value) == _file_name(spec.files[name]))
    return bool(value == spec.parameters[name].default)


def _file_name(value: object) -> str:
    return PureWindowsPath(split_options(str(value))[0]).name  # which knows both kinds of slash
