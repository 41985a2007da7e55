"""A message as the page says it."""

from collections.abc import Callable

from epimesa.core.model import EpidemicModel
from epimesa.dashboard.wording.language import translated


def speaker(language: str, model: type[EpidemicModel] | None) -> Callable[[str], str]:
    return lambda text: translated(text, language)
