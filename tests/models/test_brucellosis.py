import math

import numpy as np
import pytest

from epimesa import BrucellosisModel, InputError, amaku_equations, ensemble, equations, facts
from epimesa.studies import araujo
from epimesa.studies.bench import Bench
from epimesa.studies.claims import MATCH, Claim
from tests.models.test_parity import assert_same

NO_CASES = dict.fromkeys(["initial_l1", "initial_i1", "initial_l2", "initial_i2"], 0)
REGISTER = """Fazenda São João;;;;

Brinco;Data de nascimento;Situação;Vacinada;Beta
Mimosa;03/02/2020;Positiva;não;1,5
Estrela;01/07/2024;positiva;Não;
Pérola;25/12/2021;Negativa;SIM;0,5
=1+1;;negativa;;1
"""


def test_the_reference_figures_are_matched():
    claims = [found for found in araujo.vaccination(Bench(quick=True)) if isinstance(found, Claim)]
    assert len(claims) == 19
    unsure = "50% and 95% hardly differ"  # with so few runs
    assert [claim for claim in claims if claim.verdict != MATCH and not claim.claim.startswith(unsure)] == []


@pytest.mark.parametrize(
    "values",
    [
        {"vaccination": 0.05},
        {"vaccination": 0.4, "vaccination_interval": 1, "culling": 0.2, "quarantine": 0.2, "efficacy": 0.8},
        {"calf_vaccination": 0.5, "vertical_transmission": 0.3, "abortion": 0.2, "latent_infectivity": 0.4},
    ],
)
def test_the_mean_approaches_the_mean_field(values):
    def gap(population, dt, runs):
        settings = values | {"population": population, "dt": dt, "years": 8}
        mean = ensemble("brucellosis", runs=runs, seed=1, series=True, **settings).series.groupby("time").mean()
        theory = equations("brucellosis", **settings).set_index("time")
        return (mean[theory.columns] - theory).abs().max(axis=None) / population

    assert gap(50_000, 0.01, 4) < 0.004 < gap(100, 0.5, 400)


def test_a_nearly_complete_network_equals_mixing():
    mixed, dense, half = (
        ensemble("brucellosis", runs=150, seed=1, population=400, vaccination=0.05, network=network).runs["cases"]
        for network in ("mixed", "er:p=0.995", "er:p=0.5")
    )
    assert abs(mixed.mean() - dense.mean()) < 3 * math.hypot(mixed.sem(), dense.sem())
    assert half.mean() < 0.7 * mixed.mean()


def test_with_only_infectious_cows_transmitting_the_disease_wanes():
    assert facts("brucellosis")["r0"] == pytest.approx(0.0798 * 10 * 8)
    assert facts("brucellosis", latent_infectivity=0)["r0"] < 1
    assert ensemble("brucellosis", runs=20, seed=1, latent_infectivity=0, years=60).runs["prevalence"].mean() < 0.02


def test_amaku_without_infection_has_its_closed_form():
    table = amaku_equations([0, 4, 30], [1000, 0, 0, 0, 0, 0], beta=0.01, p=0.7)
    assert list(table["vaccinated"]) == pytest.approx([700 * (1 - math.exp(-time / 8)) for time in (0, 4, 30)])


def test_time_to_target_is_the_first_row_under_it():
    result = ensemble("brucellosis-programme", runs=5, seed=1, series=True)
    under = result.series[result.series["seropositive"] < 0.02 * 1700]
    assert list(result.runs["time_to_target"]) == list(under.groupby("run")["time"].min())
    assert (result.runs["doses_to_target"] < result.runs["doses"]).all()
    assert ensemble("brucellosis", runs=3, seed=1).summary.loc["time_to_target", "censored"] == 3


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_brazilian_register_is_the_starting_herd(write, engine):
    herd = write("rebanho.csv", REGISTER.replace("\n", "\r\n"), "latin-1")
    cows = BrucellosisModel(engine=engine, herd=f"{herd}:on=2025-01-01").individuals().set_index("id")
    assert cows["state"].to_dict() == {
        "Mimosa": "latent_multiparous",
        "Estrela": "latent_primiparous",
        "Pérola": "vaccinated",
        "=1+1": "susceptible",
    }
    assert list(cows["multiplier"]) == [1.5, 1, 0.5, 1]
    assert list(cows["age"][:3]) == pytest.approx([4.91, 0.50, 3.02], abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("25/12/2021", "31/02/2021", "line 6: '31/02/2021' is not a date"),
        ("Estrela", "mimosa", "line 5: the id 'mimosa' is on line 4 too"),
        ("Negativa", "talvez", "line 6: 'talvez' is not understood"),
        ("1,5", "-2", "line 4: '-2' is not a number"),
    ],
)
def test_a_bad_row_is_named_by_its_line(write, old, new, message):
    with pytest.raises(InputError, match=message):
        BrucellosisModel(herd=write("herd.csv", REGISTER.replace(old, new)))


def test_a_register_and_a_network_meet_by_id(write):
    herd = write("herd.csv", "id,status\nd,negative\nb,negative\na,positive\nc,negative\n")
    values = {
        "herd": herd,
        "network": write("links.csv", "from,to\nA,B\nC,D\n"),
        "beta": 1,
        "lifespan": 1e6,
        "years": 1,
    }
    for seed in range(5):
        model = BrucellosisModel(engine="fast", rng=seed, **values)
        model.run_model()
        assert sorted(model.individuals().query("state != 'susceptible'")["id"]) == ["a", "b"]
    with pytest.raises(InputError, match=r"not in herd.csv, such as 'z'"):
        BrucellosisModel(herd=herd, network=write("other.csv", "from,to\na,z\n"))


@pytest.mark.parametrize("network", ["mixed", "pasture", "ring:k=4"])
def test_trade_moves_a_cow_and_keeps_the_engines_alike(network):
    herds = []
    for engine in ("agents", "fast"):
        seller = BrucellosisModel(engine=engine, rng=1, population=30, **NO_CASES | {"initial_l2": 1})
        buyer = BrucellosisModel(engine=engine, rng=2, population=64, beta=0.9, years=3, network=network, **NO_CASES)
        buyer.step()
        for label in (5, 9):
            buyer.send_away(label)
        for label in range(1 if network.startswith("ring") else 3):
            buyer.take_in(seller.send_away(label))
        assert buyer.seropositive + seller.seropositive == 30
        buyer.run_model()
        herds.append(buyer)
    assert herds[0].cases > 0  # only a cow that was bought can have brought it
    assert_same(*herds)


def test_multipliers_have_the_variation_asked_for():
    multipliers = BrucellosisModel(engine="fast", rng=1, population=100_000, beta_variation=0.5).individuals()[
        "multiplier"
    ]
    assert [multipliers.mean(), np.std(multipliers)] == pytest.approx([1, 0.5], abs=0.01)
