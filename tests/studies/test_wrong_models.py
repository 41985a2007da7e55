"""Every verdict can fail: each claim that the right model does not fail, a wrong one does."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pytest

from epimesa.analysis.surrogates.surrogate import Surrogate
from epimesa.models.mbi2.fast import FastMBI2
from epimesa.studies import araujo
from epimesa.studies.bench import Bench
from epimesa.studies.claims import MATCH, MISMATCH, Claim
from epimesa.studies.report import STUDIES

pytestmark = pytest.mark.slow
EXPERIMENTS = {title: run for study in STUDIES.values() for title, run in study.experiments.items()}


@dataclass(frozen=True)
class Wrong(Bench):
    quick: bool = True
    values: Callable = lambda right: {}  # the wrong parameters, from the right ones
    patch: Callable = lambda monkeypatch: None  # a wrong rule
    effort: int = 1  # times the quick report's runs, but never more than the full one's

    def scenario(self, target, **parameters):
        right = super().scenario(target, **parameters)
        return right.with_values(self.values(right.params))

    def options(self, full, quick):
        return super().options(full, min(full, quick * self.effort))


def times(effort=1, **factors):
    return Wrong(values=lambda right: {name: getattr(right, name) * factors[name] for name in factors}, effort=effort)


def fixed(effort=1, **values):
    return Wrong(values=lambda right: values, effort=effort)


def vaccine(acts_as, beta, effort):
    def patch(monkeypatch):
        retune = FastMBI2.retune

        def wrongly(engine, params):
            retune(engine, params)
            engine.settings = engine.settings._replace(vaccination=float(acts_as(params.vaccination)))

        monkeypatch.setattr(FastMBI2, "retune", wrongly)

    return Wrong(values=lambda right: {"beta": right.beta * beta}, patch=patch, effort=effort)


def without_memory(monkeypatch):
    counts = Surrogate.counts
    monkeypatch.setattr(Surrogate, "counts", lambda *arguments: counts(*arguments[:-1], "independent"))


def without_a_link(monkeypatch):
    measures = araujo.network_measures
    monkeypatch.setattr(araujo, "network_measures", lambda graph: measures(graph.edge_subgraph(list(graph.edges)[1:])))


def networks_as(others):
    return Wrong(values=lambda right: {"network": others.get(right.network, right.network)}, effort=4)


def swapped(*pairs):
    return dict(pairs) | {second: first for first, second in pairs}


NO_LINKS = fixed(3, network="er:p=0")
WRONG = {
    "The equations": {"slow recovery": times(gamma=0.4)},
    "Runs beside the equations": {"half the contacts": times(5, beta=0.5), "many births": times(50, mu=3)},
    "Residuals": {"three times the people": times(population=3)},
    "Residuals as N, β and μ vary": {
        "β is always 1.5": fixed(8, beta=1.5),
        "MBI-2 recovers slowly": Wrong(
            values=lambda right: {} if hasattr(right, "clocks") else {"gamma": 0.05}, effort=4
        ),
        "recovery slows with N": Wrong(values=lambda right: {"gamma": 150 / right.population}),
    },
    "The neural surrogate": {"no memory": Wrong(patch=without_memory), "slow recovery": times(gamma=0.5)},
    "Time to eradication": {
        "no endemic": times(12, beta=0.1),
        "three times the contacts, and few births": times(3, beta=3, mu=0.1),
        "the vaccine is given to the wrong runs": vaccine(lambda rate: 0.02 * (rate == 0), beta=0.4, effort=5),
        "a weak vaccine": vaccine(lambda rate: rate / 100, beta=0.4, effort=5),
    },
    "Grids and networks": {
        "8 and 24 are swapped": networks_as(
            swapped(("moore:radius=1", "moore:radius=2"), ("random:k=8", "random:k=24"), ("ba:m=8", "ba:m=24"))
        ),
        "a wide grid": networks_as({"moore:radius=1": "moore:radius=20"}),
        "a ring for a random network": networks_as({"random:k=8": "ring:k=8"}),
    },
    "The method": {"slow recovery": times(gamma=0.5)},
    "R₀ varied": {
        "half as many contacts again": times(4, beta=1.5),
        "one first case": fixed(8, initial_infected=0.0001),
        "R₀ is upside down": Wrong(values=lambda right: {"beta": right.gamma * (1 + 50 * right.gamma / right.beta)}),
    },
    "β varied": {
        "a slow clock": times(beta=0.1, gamma=0.1),
        "β is upside down": Wrong(values=lambda right: {"beta": 250 / right.beta}),
    },
    "γ varied": {"a slow clock": times(beta=0.5, gamma=0.5)},
    "SIS, SIRS and SEIR": {"fewer contacts": times(3, beta=0.7)},
    "Vaccination": {
        "no efficacy": fixed(efficacy=0),
        "few infections": times(beta=0.3),
        "many infections": times(4, beta=10),
        "nobody leaves I1": fixed(infectious_period=1000, initial_l2=0, initial_i2=0),
    },
    "Herds on networks": {"no links": NO_LINKS},
    "Measures of networks": {"a link is lost": Wrong(patch=without_a_link)},
    "The step's length": {
        "T is upside down": Wrong(values=lambda right: {"period": 10 / right.period}, effort=5),
        "the immune make people move": Wrong(values=lambda right: {"swaps": 160 * right.initial_immune}, effort=3),
    },
    "Swaps": {"Nd runs backwards": Wrong(values=lambda right: {"swaps": 64 - right.swaps}, effort=3)},
    "Immunity and disorder": {
        "C runs backwards": Wrong(
            values=lambda right: {"initial_immune": abs(0.3 - right.initial_immune) * (right.initial_immune < 0.4)}
        ),
        "disorder triples β at C = 0": Wrong(
            values=lambda right: {"beta": 0.15} if right.max_neighbours > 4 and not right.initial_immune else {},
            effort=5,
        ),
    },
    "The plain lattice": {"twice the chance": times(beta=2), "half the immune": times(initial_immune=0.5)},
    "Against the SIR equations": {"fewer infections": times(beta=0.8)},
    "The six scenarios": {"no contagion": fixed(beta=0), "a poor vaccine": fixed(efficacy=0.5)},
    "Peak and end days": {"no contagion, and a late vaccine": fixed(beta=0, vaccination_start=20)},
}


def claims_of(title, bench):
    with pytest.MonkeyPatch.context() as monkeypatch:
        bench.patch(monkeypatch)
        return [found for found in EXPERIMENTS[title](bench) if isinstance(found, Claim)]


def failed(claims):
    return {(one.source, one.claim) for one in claims if one.verdict == MISMATCH and math.isfinite(one.measured)}


@pytest.mark.parametrize("title", EXPERIMENTS)
def test_each_claim_is_turned_by_a_wrong_model(title):
    right = claims_of(title, Wrong())
    standing = {(claim.source, claim.claim) for claim in right} - failed(right)
    turned = {name: failed(claims_of(title, wrong)) & standing for name, wrong in WRONG[title].items()}
    assert standing.difference(*turned.values()) == set()
    assert [name for name, claims in turned.items() if not claims] == []


def test_no_claim_about_networks_matches_in_a_herd_with_no_links():
    claims = claims_of("Herds on networks", NO_LINKS)
    assert len(claims) == 14
    assert [claim.claim for claim in claims if claim.verdict == MATCH] == []
