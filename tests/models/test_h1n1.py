import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from epimesa import H1N1Model, ensemble
from epimesa.models.h1n1 import rules, torus
from epimesa.studies import bitencourt
from epimesa.studies.bench import Bench
from epimesa.studies.claims import MATCH, Claim


def test_all_six_scenarios_agree_with_table_8():
    claims = [found for found in bitencourt.scenarios(Bench(quick=True)) if isinstance(found, Claim)]
    assert len(claims) == 14
    assert [claim for claim in claims if claim.verdict != MATCH] == []


@given(st.integers(0, 2**32 - 1))
def test_directions_are_cosine_and_sine(heading):
    angle = 2 * math.pi * heading / 2**32
    assert torus.direction(heading) == pytest.approx((math.cos(angle), math.sin(angle)), abs=6e-5)


def test_durations_follow_the_study():
    key, people = 0x1D3C7A15E4B82F61, range(20_000)
    days = np.array([rules.incubation_hours(key, who) for who in people]) / 24
    expected = [0.455, 0.455, 0.0243, 0.0243, 0.0243, 0.0171]
    assert [np.mean(days == day) for day in range(2, 8)] == pytest.approx(expected, abs=0.01)
    assert {rules.shedding_hours(key, who) for who in people} == set(range(72, 192))
    assert {rules.illness_hours(key, who) for who in people} == set(range(120, 336))


@pytest.mark.parametrize("mobility", [0, 0.3, 1])
def test_people_stride_up_to_their_reach(mobility):
    model = H1N1Model(engine="fast", rng=1, population=50_000, mobility=mobility)
    before, sides = model.individuals()[["x", "y"]].to_numpy(), np.array([model.width, model.height])
    model.step()
    strides = np.hypot(*((model.individuals()[["x", "y"]].to_numpy() - before + sides / 2) % sides - sides / 2).T)
    assert np.mean(strides > 0) == pytest.approx(mobility, abs=0.01)
    assert strides.reshape(-1, 5).mean(axis=0) == pytest.approx(
        mobility * np.array([0.5, 1, 1.7, 2.5, 3.5]) / 2, rel=0.06
    )


@pytest.mark.parametrize(("radius", "width"), [(0.1, 71), (0.27, 71), (1.3, 400), (0.2, 2)])
def test_exactly_those_within_the_radius_are_exposed(radius, width):
    model = H1N1Model(engine="fast", rng=2, population=5000, radius=radius, width=width, initial_infected=0.1)
    model.step()
    people = model.individuals()
    positions, ill = people[["x", "y"]].to_numpy(), (people["state"] == "infected").to_numpy()
    nearest, _ = KDTree(positions[ill], boxsize=[model.width, model.height]).query(positions)
    assert model.incubating > 5
    assert ((people["state"] == "incubating") == ((nearest <= radius) & ~ill)).all()


def test_density_is_kept_as_the_population_grows():
    params = H1N1Model.parameters.read({"population": 8000})
    assert (params.width, params.height) == (142, 102)


def test_vaccination_gives_its_doses_and_protects_after_twelve_days():
    values = {"beta": 0, "vaccination": 0.5, "vaccination_pace": 1, "vaccination_start": 5, "days": 40}
    result = ensemble("h1n1", runs=20, seed=1, series=True, **values)
    assert result.runs["vaccine_immune"].mean() == pytest.approx(950 * 0.95, abs=5)
    assert result.series.query("vaccine_immune > 0")["time"].min() == 18


def test_full_quarantine_of_the_first_cases_stops_everything():
    runs = ensemble("h1n1", runs=5, seed=1, quarantine=1, lethality=1, days=20).runs
    assert (runs[["cases", "dead"]] == 100).all(axis=None)
