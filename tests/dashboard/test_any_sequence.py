"""After any sequence of a page's requests, each result that is shown as current is that of the downloaded project."""

import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import epimesa
from epimesa.analysis.inference import fitting
from epimesa.dashboard.project import experiment
from epimesa.dashboard.serving.page import Lab
from tests.dashboard.tabs import Tab
from tests.dashboard.test_projects import AGES, matrix

RUNS = 5
SMALL = AGES.replace("300", "60").replace("30", "12")
TEXTS = [SMALL, SMALL.replace("rate = 0.5", "rate = 0.25"), SMALL.replace("matrix.csv", "other.csv"), "states = ["]
MATRICES = [matrix(2), matrix(5), "young\n1\n"]
SERIES = ["day,infected\n0,5\n2,9\n4,14\n6,11\n", "day,infected\n0,5\n2,4\n4,2\n6,1\n", "no table"]
BETAS, FREE = [0.05, 0.3], {"beta": ["0.01", "0.9"]}


class Wired(Lab):
    """The page's own widget, whose answers can be lost on their way."""

    def send(self, content, buffers=None):
        self.replies.append(content["args"])


class Page(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.tab, self.earlier, self.pinned, self.dated = Tab("seir"), [], None, {}
        self.checked = set()

    def teardown(self):
        self.tab.session.close()
        self.folder.cleanup()

    def download(self):
        path = Path(tempfile.mkdtemp(dir=self.folder.name), "mine.epimesa")
        path.write_bytes(self.tab.archive())
        return path

    def ask(self, action, **arguments):
        answer = self.tab(action, **arguments)
        assert "went wrong" not in answer.get("error", "")
        return answer

    @initialize()
    def begin(self):
        self.ask("apply", name="ages", text=SMALL)
        self.tab.upload("any file", "matrix.csv", MATRICES[0])
        self.tab.upload("observed series", "seen.csv", SERIES[0])
        self.pin()
        self.sweep()

    @rule(text=st.sampled_from(TEXTS))
    def edit(self, text):
        self.ask("apply", name="ages", text=text)

    @rule(
        role=st.sampled_from(["model text", "any file", "town_matrix"]),
        name=st.sampled_from(["matrix.csv", "other.csv"]),
        content=st.sampled_from(MATRICES),
    )
    def upload(self, role, name, content):
        self.tab.upload(role, name, content)
        if not self.tab.state["files_warning"] and self.tab.row("town_matrix")["name"] == name:
            assert epimesa.load_scenario(self.download()).files["town_matrix"].read_text() == content

    @rule(content=st.sampled_from(SERIES))
    def observe(self, content):
        self.tab.upload("observed series", "seen.csv", content)

    @rule(steps=st.integers(0, 13), value=st.sampled_from([0, 0.1, 0.4]))
    def run_and_slide(self, steps, value):
        for _ in range(steps):
            self.ask("frame", steps=1)
        frame = self.ask("frame", steps=0)["frame"]
        time, is_over = frame["now"]["time"], frame["ended"]
        self.ask("set", name="beta", value=value)
        assert self.tab.state["values"]["beta"] == value
        reached = [when for when in self.dated if when <= time]
        if time and not is_over:
            self.dated[time] = value
        elif reached:
            self.dated[max(reached)] = value

    @rule(setting=st.sampled_from([("population", 40), ("population", 60), ("seed", 2), ("seed", 3), ("beta", "x")]))
    def type_in(self, setting):
        self.ask("set", name=setting[0], value=setting[1])

    @precondition(lambda self: self.dated)
    @rule(time=st.sampled_from([None, 0, 2.5]))
    def edit_a_change(self, time):
        value = self.dated.pop(first := min(self.dated))
        if time is None:
            self.ask("delete_change", time=first, name="beta")
        else:
            self.ask("edit_change", time=first, name="beta", new_time=time, value=value)
            self.dated[time] = value

    @rule(action=st.sampled_from(["setup", "stop_waiting", "resume"]))
    def press(self, action):
        self.ask(action)

    @rule()
    def pin(self):
        self.ask("pin", wanted=True)
        self.pinned = self.download()

    @rule()
    def sweep(self):
        self.ask("sweep", axes=[{"name": "beta", "low": 0.05, "high": 0.3, "points": 2}], outcome="cases", runs=RUNS)

    @precondition(lambda self: not self.tab.project["fits"])
    @rule()
    def fit(self):
        self.ask("fit", free=FREE, observe="", reporting="100%", method="equations")

    @rule()
    def remember(self):
        self.earlier.append((dict(self.tab.project), self.pinned, dict(self.dated)))

    @precondition(lambda self: self.earlier)
    @rule()
    def undo(self):
        project, self.pinned, self.dated = self.earlier.pop()
        self.ask("undo", project=project)

    @rule(from_download=st.booleans())
    def reload(self, from_download):
        before, self.earlier = dict(self.tab.project), []
        if from_download:
            archive, self.tab = self.tab.archive(), Tab("")
            self.tab.upload("any file", "mine.epimesa", archive)
        else:
            self.tab.reload()
        assert self.tab.project == before

    @rule(sendings=st.integers(2, 3))
    def lose_an_answer(self, sendings):
        widget = Wired()
        widget._session, widget.replies = self.tab.session, []
        frame = self.ask("frame", steps=0)["frame"]
        for _ in range(sendings):
            widget.vue_request({"id": "view-1", "action": "frame", "language": "en", "arguments": {"steps": 1}})
        assert widget.replies[1:] == widget.replies[:-1]
        assert self.ask("frame", steps=0)["frame"]["step"] == frame["step"] + (not frame["ended"])
        self.ask("resume")
        del widget._session

    @invariant()
    def a_change_keeps_its_date(self):
        assert {change["time"]: change["value"] for change in self.tab.state["dated"]} == self.dated

    @invariant()
    def what_is_shown_as_current_is_the_commands(self):
        background, state, path = self.tab.settled(), self.tab.state, self.download()
        if not state["pending"]:
            shown, made = self.tab.series(), epimesa.ensemble(path, series=True).series.drop(columns="run")
            pd.testing.assert_frame_equal(shown, made[: len(shown)], check_dtype=False)
        now, pinned = (epimesa.ensemble(one, runs=RUNS, seed=1, workers=1).runs["cases"] for one in (path, self.pinned))
        assert list(background["band"]["cases"][:, -1]) == [now.min(), now.median(), now.max()]
        assert background["comparison"]["rows"]["cases"][:2] == [pinned.mean(), now.mean()]
        assert state["pinned"]["differences"] or now.equals(pinned)
        if state["sweep"] and not state["sweep"]["differences"]:
            means = [
                epimesa.ensemble(path, runs=RUNS, seed=1, workers=1, beta=beta).runs["cases"].mean() for beta in BETAS
            ]
            assert [point[0] for point in background["sweep"]["points"]] == pytest.approx(means)
        if state["fits"] == [[]]:
            self.check_fit(path)

    def check_fit(self, path):
        project = self.tab.project
        if (key := (str(project["inputs"]), project["files"]["seen.csv"])) in self.checked:
            return
        self.checked.add(key)
        (data := path.with_name("seen.csv")).write_bytes(self.tab.contents[project["files"]["seen.csv"]])
        made = epimesa.fit(path, data, FREE, method="equations", seed=self.tab.state["values"]["seed"], workers=1)
        assert np.allclose(project["fits"][0]["summary"]["estimates"][0]["values"], made.estimates.loc["beta"])


class TestPage(Page.TestCase):
    settings = settings(max_examples=8, stateful_step_count=20)

    def setUp(self):
        """Few runs in a band and a short fit keep it quick."""
        self.enterContext(patch.object(experiment, "runs_for", lambda scenario: RUNS))
        self.enterContext(patch.dict(fitting.BUDGETS, equations=1500))
