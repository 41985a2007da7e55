"""The editor's requests: for the CodeMirror library, for the words to offer, and to check a text as it is typed."""

from contextlib import suppress

from epimesa.core.errors import InputError
from epimesa.dashboard.requests.answer import Answer
from epimesa.dashboard.requests.tab import Tab
from epimesa.dashboard.serving.front_end import available_file, find_folder
from epimesa.dashboard.wording.editor_errors import EditorError, editor_errors
from epimesa.dashboard.wording.language import translated_with_names
from epimesa.dashboard.wording.vocabulary import vocabulary
from epimesa.modelfile.language.passes import read_spec
from epimesa.reading.toml import LARGEST_FILE

_CODEMIRROR = "codemirror@5.65.3"
_SCRIPTS = ("lib/codemirror.js", "addon/hint/show-hint.js", "addon/edit/matchbrackets.js")
_STYLES = ("lib/codemirror.css", "addon/hint/show-hint.css")


class Checking(Tab):
    def on_code_library(self) -> Answer:
        """The files are sent as text, since a notebook cannot fetch them. Without them the editor is a plain box."""
        with suppress(InputError, OSError):
            scripts = [_library_file(name) for name in _SCRIPTS]
            styles = [_library_file(name) for name in _STYLES]
            return {"code_library": {"scripts": scripts, "styles": styles}}
        return {"code_library": None}

    def on_vocabulary(self) -> Answer:
        return {"vocabulary": vocabulary(self._translated_for_editor)}

    def on_check(self, text: str) -> Answer:
        """List the text's errors. No file is opened, nothing is run, and nothing in the tab changes."""
        file = "model.toml"
        try:
            read_spec(readable_text(text, file), file)
        except InputError as error:
            return {"checked": self._editor_errors(error.text, file, text)}
        return {"checked": []}

    def _errors_answer(self, problem: str, file: str, text: str) -> Answer:
        """The part of an answer that shows a refused text's errors in the editor."""
        return {"errors": self._editor_errors(problem, file, text)}

    def _editor_errors(self, problem: str, file: str, text: str) -> list[EditorError]:
        return editor_errors(problem, file, str(text), self._translated_for_editor)

    def _translated_for_editor(self, message: str) -> str:
        """In the editor, a message calls a parameter by its name in the text, not by its slider's label."""
        return translated_with_names(message, self.language)


def readable_text(text: str, file: str) -> str:
    """Refuse a text from the page that is too large, and replace any characters that UTF-8 cannot encode."""
    content = str(text).encode(errors="replace")
    if len(content) > LARGEST_FILE:
        raise InputError("{file} is too large for a model file.", file=file)
    return content.decode()


def _library_file(name: str) -> str:
    folder = find_folder()
    wanted = f"{_CODEMIRROR}/{name}"
    return (folder / (available_file(folder, wanted) or wanted)).read_text(encoding="utf-8")
