"""A user's subclass in the lab."""

import numpy as np
import pandas as pd
import pytest

import epimesa
from epimesa.dashboard.results import bands
from epimesa.files.catalogue import MODELS, model_class
from tests.analysis.test_own_parameters import OWN, Lockdown
from tests.dashboard.tabs import Tab

exec(OWN, own := {"__name__": __name__})


def alone(model):
    model.run_model()
    return model.series()


@pytest.mark.parametrize("name", ["MaskModel", "OldMaskModel"])
def test_its_slider_reaches_its_agents(name):
    tab = Tab(name, "seed=4&masks=0.2", start=own[name])
    assert (tab.opened["model"]["on_agents"], tab.opened["state"]["link"]) == (True, f"{name}?masks=0.2&seed=4")
    pd.testing.assert_frame_equal(tab.finish(), alone(own[name](masks=0.2, rng=4)), check_dtype=False)
    tab("set", name="masks", value=1)
    tab("setup")
    assert tab.finish()["cases"].iloc[-1] == 12  # the first cases alone


def test_a_change_in_the_middle_replays_without_those_that_its_rules_made():
    tab = Tab("Lockdown", "limit=1000", start=Lockdown)
    tab("frame", steps=1)
    assert len(tab("set", name="limit", value=50)["state"]["changes"]) == 1
    watched = tab.finish()
    assert watched["cases"].iloc[-1] == watched["cases"][watched["infected"] > 50].iloc[0]
    assert len(tab("setup")["state"]["changes"]) == 1
    assert tab.finish().equals(watched)
    assert tab.settled()["equations"] is None  # they know nothing of a lockdown


def test_a_slow_ones_band_has_few_runs_and_is_their_range(monkeypatch):
    monkeypatch.setattr(bands, "SECONDS_FOR_A_SUBCLASS", 0)
    background = Tab("MaskModel", start=own["MaskModel"]).settled()
    cases = epimesa.ensemble(own["MaskModel"], runs=5, seed=1, workers=1).runs["cases"]
    assert (background["runs"], background["is_range"]) == ([5, 5], True)
    assert list(background["band"]["cases"][:, -1]) == [cases.min(), cases.median(), cases.max()]


@pytest.mark.parametrize("name", [*MODELS, "households", "towns"])
def test_both_engines_are_drawn_alike_and_count_those_in_quarantine(name):
    base = model_class(name)
    same_rules = type("Same", (base,), {"agent_class": type("Agent", (base.agent_class,), {})})
    query = "seed=2&quarantine=0.9" if name in MODELS else "seed=2"
    tabs = Tab(name, query), Tab("Same", query, start=same_rules)
    assert [tab.opened["model"]["on_agents"] for tab in tabs] == [False, True]
    fast, agents = ([tab("frame", steps=1)["frame"] for _ in range(6)][-1] for tab in tabs)
    np.testing.assert_equal(agents, fast)
    if name in MODELS:
        model = base(rng=2, quarantine=0.9, engine="fast")
        for _ in range(6):
            model.step()
        assert fast["now"]["quarantined"] == model.individuals()["quarantined"].sum()
