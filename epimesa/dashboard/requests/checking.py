"""Checking a model's text, without running it."""

from epimesa.dashboard.requests.tab import Answer, Tab
from epimesa.dashboard.wording.slips import slips


class Checking(Tab):
    def _slips(self, problem: str, file: str, text: str) -> Answer:
        return {"slips": slips(problem, file, str(text), self.say)}
