"""A tab's requests and their answers."""

from typing import Any

from epimesa.dashboard.requests.behind import Behind
from epimesa.dashboard.requests.files import Files
from epimesa.dashboard.requests.opening import Opening
from epimesa.dashboard.requests.running import Running
from epimesa.dashboard.requests.tab import Answer
from epimesa.dashboard.results.background import explained
from epimesa.dashboard.running.compiling import NotCompiledError, unit_of
from epimesa.dashboard.wording.descriptions import words_of


class Session(Opening, Running, Behind, Files):
    def answer(self, action: str, language: str, **arguments: Any) -> Answer:
        self.language = "pt" if language == "pt" else "en"
        try:
            return getattr(self, f"on_{action}")(**arguments)
        except NotCompiledError as wait:  # the page asks again once it is
            return {"compiling": words_of(wait.model, self.language, self.say) | {"unit": unit_of(wait.model)}}
        except Exception as error:
            return {"error": self.say(explained(error))}
