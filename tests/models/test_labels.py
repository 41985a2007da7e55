"""What a parameter is said to be is what the rules take it for."""

import re

import pytest
from scipy import stats

from epimesa import H1N1Model, facts
from epimesa.files.catalogue import MODELS, model_class


@pytest.mark.parametrize("name", MODELS)
def test_only_a_share_is_shown_as_percent_and_rates_and_times_have_units(name):
    for key, declared in model_class(name).parameters.declarations().items():
        if declared.share:
            assert (declared.high, declared.unit, declared.help.startswith("Rate")) == (1, "", False), key
        elif re.match(r"(\w+: )?(Rate|Time|Mean time|How long)", declared.help, re.IGNORECASE):
            assert declared.unit, key
        assert declared.share or not declared.help.startswith(("Chance", "Share", "Daily chance")), key


@pytest.mark.parametrize(("pace", "share"), [(0.05, 0.0488), (1, 0.64), (24, 1)])
def test_the_pace_of_vaccination_reaches_the_share_that_it_is_said_to(pace, share):
    values = {"population": 20_000, "initial_infected": 0, "vaccination": 1, "vaccination_pace": pace, "days": 1}
    model = H1N1Model(engine="fast", rng=1, **values)
    model.run_model()
    dosed = (model.individuals()["protected_at"] != 0).sum()
    assert stats.binomtest(dosed, 20_000, share).pvalue > 1e-3
    assert facts("h1n1", **values)["daily_vaccination"] == pytest.approx(share, abs=1e-4)
