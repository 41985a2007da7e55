"""What the page is built from: the models' declarations, in the reader's language."""

import base64
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from epimesa.core.model import EpidemicModel
from epimesa.dashboard.sweep import can_vary
from epimesa.models import catalogue


def cards(language: str) -> list[dict[str, str]]:
    found = []
    for name in catalogue.MODELS:
        about, picture = catalogue.about(name), Path(catalogue.__file__).parent / name / "picture.png"
        encoded = base64.b64encode(picture.read_bytes()).decode() if picture.exists() else ""
        text = about.get(language, about["en"])
        found.append({"name": name, "source": about["source"], "picture": encoded, **text})
    return found


def examples(say: Callable[[str], str]) -> list[dict[str, str]]:
    abouts = {name: catalogue.about(name) for name in catalogue.EXAMPLES}
    return [{"name": name, **{key: say(text) for key, text in about["en"].items()}} for name, about in abouts.items()]


def _words(about: Mapping[str, Any], language: str, say: Callable[[str], str]) -> dict[str, Any]:
    """Its own in that language, if it has them."""
    if language in about:
        return {"source": about["source"], **about[language]}
    english = {"source": about["source"], **about["en"]}
    return {key: say(text) if isinstance(text, str) else list(map(say, text)) for key, text in english.items()}


def description(
    model: type[EpidemicModel], scenarios: Mapping[str, str], language: str, say: Callable[[str], str]
) -> dict[str, Any]:
    report = model.report
    controls = [
        {
            "name": name,
            "label": say(declared.label),
            "help": say(declared.help),
            "unit": "%" if declared.share else say(declared.unit),
            "kind": declared.kind.__name__,
            "choices": [[choice, say(str(choice))] for choice in declared.choices],
            "can_vary": can_vary(declared),
            **{key: getattr(declared, key) for key in ("share", "slider", "live", "front", "file", "examples")},
        }
        for name, declared in model.parameters.declarations().items()
        if not declared.idle
    ]
    return {
        "name": model.name,
        "version": zlib.crc32((model._text or "").encode()),  # an edited file keeps its name
        **_words(model._about(), language, say),
        "controls": controls,
        "has_places": model._has_places,
        "states": [column.name for column in report.states],
        "columns": {
            name: {"label": say(column.label), "colour": column.colour, "whole": column.whole, "detail": column.detail}
            for name, column in report.columns.items()
        },
        "outcomes": [column.name for column in report.outcomes],
        "charts": [{"title": say(chart.title), "columns": chart.columns} for chart in report.charts],
        "scenarios": [{"name": name, "title": say(title)} for name, title in scenarios.items()],
        **{key: getattr(report, key) for key in ("prevalence", "headline", "phase_plane", "ringed")},
    }
