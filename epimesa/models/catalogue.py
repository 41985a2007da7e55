"""The models by name. Each folder has a `model.py` and an `about.toml`; listing them imports neither."""

import tomllib
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epimesa.core.errors import Text, unknown_name

if TYPE_CHECKING:
    from epimesa.core.model import EpidemicModel

MODELS = {
    "h1n1": "H1N1Model",
    "mbi": "MBIModel",
    "mbi2": "MBI2Model",
    "gillespie": "GillespieModel",
    "brucellosis": "BrucellosisModel",
    "lattice": "LatticeModel",
}


def model_class(name: str) -> type["EpidemicModel"]:
    if name not in MODELS:
        raise unknown_name(Text("model"), name, MODELS)
    return getattr(import_module(f"epimesa.models.{name}.model"), MODELS[name])


@cache
def about(name: str) -> dict[str, Any]:
    """A model's source, and for each language its title, summary, rules and things to try."""
    return tomllib.loads((Path(__file__).parent / name / "about.toml").read_text(encoding="utf-8"))
