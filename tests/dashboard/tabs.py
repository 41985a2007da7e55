"""A tab with no browser."""

import io
import json
import time

import pandas as pd

from epimesa.dashboard.project.opened import Opened
from epimesa.dashboard.requests.session import Session


class Tab:
    def __init__(self, model, query="", start=None):
        self.start, self.project, self.contents, self.state, self.files = start, {}, {}, None, None
        self.session = Session(start and Opened(start))
        self.opened = self("open", model=model, query=query)

    def __call__(self, action, language="en", **arguments):
        """It keeps the project and its files, as a browser does."""
        answer = self.session.answer(action, language, **arguments)
        if news := answer.get("project"):
            self.project |= json.loads(json.dumps(news["parts"]))
            self.contents |= news["contents"]
        self.state = answer.get("state", self.state)
        self.files = answer.get("files", self.files)
        return answer

    def upload(self, role, name, content):
        return self(
            "upload", role=role, names=[name], contents=[content.encode() if isinstance(content, str) else content]
        )

    def row(self, role):
        return next(row for row in self.files["rows"] if row["role"] == role)

    def reload(self):
        """With a new server, which has never heard of this tab."""
        self.session.close()
        self.session = Session(self.start and Opened(self.start))
        return self("open_project", project=self.project, contents=list(self.contents.values()))

    def archive(self):
        return self("archive", project=self.project, name="mine")["file"]["content"]

    def finish(self):
        while not self("frame", steps=1000)["frame"]["ended"]:
            pass
        return self.series()

    def series(self):
        return pd.read_csv(io.BytesIO(self("download", form="csv")["file"]["content"]))

    def settled(self):
        while (background := self("poll")["background"])["busy"]:
            time.sleep(0.02)
        return background
