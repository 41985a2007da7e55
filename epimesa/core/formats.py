"""The version that each stored file carries."""

from epimesa.core.errors import InputError, clipped, worded_twice
from epimesa.core.notation import as_typed
from epimesa.core.parameters import Declaration

_FORMAT = Declaration(1, "", "", low=1, kind=int)


def read_format(given: object, newest: int) -> int:
    try:
        number = _FORMAT.read("format", given)
    except InputError:
        found = worded_twice(clipped(repr(given)), as_typed(given))
        raise InputError(
            "its format must be a whole number, such as {known}, not {found}.", known=newest, found=found
        ) from None
    if number > newest:
        raise InputError(
            "it has format {found}, and this epimesa reads format {known}. Upgrade epimesa.", found=number, known=newest
        )
    return number
