"""A tab with no browser."""

import io
import time

import pandas as pd

from epimesa.dashboard.project.opened import Opened
from epimesa.dashboard.requests.session import Session


class Tab:
    def __init__(self, model, query="", start=None):
        self.session = Session(start and Opened(start))
        self.opened = self("open", model=model, query=query)

    def __call__(self, action, language="en", **arguments):
        return self.session.answer(action, language, **arguments)

    def finish(self):
        while not self("frame", steps=1000)["frame"]["ended"]:
            pass
        return self.series()

    def series(self):
        return pd.read_csv(io.BytesIO(self("download", form="csv")["file"]["content"]))

    def settled(self):
        while (behind := self("poll")["behind"])["busy"]:
            time.sleep(0.02)
        return behind
