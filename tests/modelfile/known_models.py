"""The examples, and the model that the tutorial ends with."""

import re
from pathlib import Path

from epimesa.core.definition import definition_of
from epimesa.files.catalogue import model_class
from tests.modelfile.random_models import model_of


def tutorials_model():
    text, tutorial = definition_of(model_class("seir")).text, Path(__file__).parents[2] / "docs/tutorial.md"
    for block in re.findall(r"```diff\n(.*?)```", tutorial.read_text("utf-8"), re.DOTALL):
        lines = block.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] in signs) for signs in (" -", " +"))
        assert old in text
        text = text.replace(old, new) if old else text + new
    return model_of(text)


def known_model(name):
    return tutorials_model() if name == "tutorial" else model_class(name)
