"""A message as the page says it: in the reader's language, and naming controls where a terminal would name options.

English sentences, or their templates, are the keys. `in_the_page.toml` rewords some, and `portuguese` translates those.
"""

import numbers
import re
import string
import tomllib
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from types import MappingProxyType

from epimesa.core.errors import Text, location_and_problem
from epimesa.core.model import EpidemicModel

_SWAPPED_MARKS = str.maketrans(".,", ",.")
_FIELD = re.compile(r"\{(\w+)[^{}]*\}")
_PLAIN_FIELD = re.compile(r"\{(\w+)\}")
_MAY_NAME_A_PARAMETER = ("name", "one", "other", "location")
_FITS_OWN = {
    "reporting": Text("Share reported"),
    "dispersion": Text("Dispersion of reports"),
    "introduction": Text("Time of introduction"),
}
_NO_LABELS: Mapping[str, str] = MappingProxyType({})


@cache
def phrases(language: str) -> dict[str, str]:
    if language != "pt":
        return {}
    files = sorted(Path(__file__).with_name("portuguese").glob("*.toml"))
    return {
        english: portuguese for path in files for english, portuguese in tomllib.loads(path.read_text("utf-8")).items()
    }


@cache
def rewordings() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("in_the_page.toml").read_text("utf-8"))


def translated(text: str, language: str, labels: Mapping[str, str] = _NO_LABELS) -> str:
    """The message in that language, with each parameter called by the label of its control.

    `labels` has the model's labels by name, already translated. The labels of a fit's own parameters are added here.
    """
    of_fits = {}
    for name, label in _FITS_OWN.items():
        of_fits[name] = of_fits[f"fit.{name}"] = _template(label, language)
    return _render(text, language, {**of_fits, **labels})


def translated_with_names(text: str, language: str) -> str:
    """The message in that language, with each parameter called by its name, as in a model's text."""
    return _render(text, language, _NO_LABELS)


def translator(language: str, model: type[EpidemicModel] | None) -> Callable[[str], str]:
    """A function that translates messages, and calls this model's parameters by the labels of their controls."""
    declared = model.parameters.declarations() if model else {}
    labels = {name: _template(one.label, language) for name, one in declared.items() if not one.idle}
    return lambda text: translated(text, language, labels)


def _template(english: str, language: str) -> str:
    english = rewordings().get(english, str(english))
    return phrases(language).get(english, english)


def _render(text: str, language: str, labels: Mapping[str, str]) -> str:
    if not isinstance(text, Text):
        return _template(text, language)
    template = _template(text.template, language)
    location, _ = location_and_problem(text)
    if location is not None and str(location) not in labels:
        labels = {}  # a name in a file, or among a generator's options, is not the control's
    values = {
        name: _render(part, language, labels) if isinstance(part, Text) else part for name, part in text.values.items()
    }
    for field in _PLAIN_FIELD.findall(template):
        name = text.values.get(field, field)
        if field not in text.values or (field in _MAY_NAME_A_PARAMETER and type(name) is str):
            values[field] = f"“{labels[name]}”" if name in labels else name
    if type(values.get("warning")) is str:
        values["warning"] = _without_flags(values["warning"])
    return (_BrazilianNumbers() if language == "pt" else string.Formatter()).format(template, **values)


def _without_flags(warning: str) -> str:
    """Reword the command line's flags in a warning that a fitted scenario stored.

    Such a warning is finished English and has lost its template, so each template is matched as a pattern.
    """
    for template in (template for template in rewordings() if "--" in template):
        parts = _FIELD.split(template)
        pattern = "".join(r"(\S{1,80})" if n % 2 else re.escape(part) for n, part in enumerate(parts))
        if found := re.search(pattern, warning):
            values = dict(zip(parts[1::2], found.groups(), strict=True))
            warning = warning.replace(found[0], _FIELD.sub(r"{\1}", rewordings()[template]).format(**values))
    return warning


class _BrazilianNumbers(string.Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        text = format(value, format_spec)
        return text.translate(_SWAPPED_MARKS) if isinstance(value, numbers.Number) else text
