"""What the editor's box asks for: its library, its words, and a check of the text that runs nothing."""

from contextlib import suppress

from epimesa.core.errors import InputError
from epimesa.dashboard.requests.tab import Answer, Tab
from epimesa.dashboard.serving.front_end import at_hand, find_folder
from epimesa.dashboard.wording.language import translated
from epimesa.dashboard.wording.slips import slips
from epimesa.dashboard.wording.vocabulary import vocabulary
from epimesa.modelfile.language.passes import read_spec
from epimesa.reading.toml import LARGEST_FILE

_CODEMIRROR = "codemirror@5.65.3"
_SCRIPTS = ("lib/codemirror.js", "addon/hint/show-hint.js", "addon/edit/matchbrackets.js")
_STYLES = ("lib/codemirror.css", "addon/hint/show-hint.css")


class Checking(Tab):
    def on_code_library(self) -> Answer:
        """As text, since a notebook has no address for these files. Without them the box is a plain one."""
        with suppress(InputError, OSError):
            return {"code_library": {"scripts": list(map(_source, _SCRIPTS)), "styles": list(map(_source, _STYLES))}}
        return {"code_library": None}

    def on_vocabulary(self) -> Answer:
        return {"vocabulary": vocabulary(self._say_of_the_text)}

    def on_check(self, text: str) -> Answer:
        """No file is opened, and nothing in the tab changes."""
        file = "model.toml"
        try:
            read_spec(readable_text(text, file), file)
        except InputError as error:
            return {"checked": self._slips(error.text, file, text)["slips"]}
        return {"checked": []}

    def _slips(self, problem: str, file: str, text: str) -> Answer:
        return {"slips": slips(problem, file, str(text), self._say_of_the_text)}

    def _say_of_the_text(self, message: str) -> str:
        """There a parameter goes by its name, and not by its control's label."""
        return translated(message, self.language)


def readable_text(text: str, file: str) -> str:
    """A page's text may be too large, or hold characters that UTF-8 cannot encode."""
    content = str(text).encode(errors="replace")
    if len(content) > LARGEST_FILE:
        raise InputError("{file} is too large for a model file.", file=file)
    return content.decode()


def _source(name: str) -> str:
    folder = find_folder()
    wanted = f"{_CODEMIRROR}/{name}"
    return (folder / (at_hand(folder, wanted) or wanted)).read_text(encoding="utf-8")
