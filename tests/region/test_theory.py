"""Runs among places against a plain simulation of counts, and against closed forms."""

import math
import random

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.modelfile.test_theory import LEVEL, assert_mean, runs_of, sir
from tests.region.random_regions import model_of, saved


def assert_same_law(one, other):
    assert stats.ks_2samp(one, other).pvalue > LEVEL
    assert stats.ttest_ind(one, other, equal_var=False).pvalue > LEVEL, (np.mean(one), np.mean(other))


def by_counts(herds, records, beta, fence, gamma, birth, death, days, chance):
    """Gillespie's direct method between the days. Herds stand in a row, and meet those beside them."""
    herds, totals = [list(herd) for herd in herds], dict.fromkeys(["cases", "shortfall"], 0)
    ever = {n for n, herd in enumerate(herds) if herd[1]}
    beside = [[other for other in (n - 1, n + 1) if 0 <= other < len(herds)] for n in range(len(herds))]
    for day in range(days):
        today = [record[1:] for record in records if record[0] == day]
        for origin, destination, count in sorted(today, key=lambda one: (one[1] is not None) + (None not in one)):
            pool = [0] * count if origin is None else [state for state in range(3) for _ in range(herds[origin][state])]
            totals["shortfall"] += max(0, count - len(pool))
            for state in chance.sample(pool, min(count, len(pool))):
                for herd, change in ((origin, -1), (destination, 1)):
                    if herd is not None:
                        herds[herd][state] += change
            ever |= {n for n, herd in enumerate(herds) if herd[1]}
        time = 0
        while True:
            sizes, events = list(map(sum, herds)), []
            for n, (well, ill, _) in enumerate(herds):
                force = beta * ill / max(sizes[n] - 1, 1)
                force += sum(fence * herds[m][1] / max(sum(sizes[k] for k in beside[m]), 1) for m in beside[n])
                events += [(force * well, n, 0, 1), (gamma * ill, n, 1, 2), (birth * sizes[n], n, None, 0)]
                events += [(death * herds[n][state], n, state, None) for state in range(3)]
            rates = [event[0] for event in events]
            if (time := time + chance.expovariate(sum(rates))) >= 1:
                break
            _, n, before, after = chance.choices(events, rates)[0]
            for state, change in ((before, -1), (after, 1)):
                if state is not None:
                    herds[n][state] += change
            totals["cases"] += after == 1
            ever |= {n} if after == 1 else set()
    well, ill, over = np.sum(herds, axis=0)
    return totals | {"susceptible": well, "infected": ill, "recovered": over, "ever_infected_places": len(ever)}


@pytest.mark.parametrize("fence", [0, 0.1])
def test_a_region_has_the_law_of_a_plain_simulation_of_counts(fence):
    chance, herds = random.Random(1), [(18, 2, 0), (8, 0, 0), (0, 0, 0), (25, 0, 5), (1, 0, 0)]
    ends = [chance.sample([0, 1, 2, 3, 4, None], 2) for _ in range(40)]
    records = [(chance.randrange(10), *pair, chance.choice([1, 2, 6])) for pair in ends]
    places = pd.DataFrame(herds, columns=["susceptible", "infected", "recovered"]).assign(id=range(5), x=range(5), y=0)
    model = model_of(
        {
            "states": ["susceptible", "infected", "recovered"],
            "places": {},
            "layers": {"herd": {"scale": 0.9}, "fence": {"contacts": "nearby:km=1", "scale": fence}},
            "transitions": [
                {"from": "susceptible", "to": "infected", "caught_from": {"infected": 1}},
                {"from": "infected", "to": "recovered", "rate": 0.3},
                {"from": ["susceptible", "infected", "recovered"], "to": "exit", "rate": 0.03},
            ],
            "births": [{"rate": 0.04}],
        }
    )
    movements = saved(pd.DataFrame(records, columns=["time", "from", "to", "n"], dtype=object))
    ours = runs_of(model, 3000, places=saved(places), movements=movements, duration=10)
    plain = pd.DataFrame(by_counts(herds, records, 0.9, fence, 0.3, 0.04, 0.03, 10, chance) for _ in range(1500))
    for name in plain:
        assert_same_law(ours[name], plain[name])


GROUPS = {"names": ["a", "b"], "shares": [0.5, 0.5]}


@pytest.mark.parametrize(
    ("rate", "more", "layer"),
    [
        (1, {}, {}),
        (1, {}, {"contacts": "mixed"}),
        (0.03, {}, {"per_link": True}),
        (1.5, {"infectiousness": "gamma(mean=1, sd=2)"}, {}),
        ("by_group(0.2, 2)", {"groups": GROUPS}, {}),
    ],
)
def test_one_place_with_no_movements_is_everyone_mixing(rate, more, layer):
    mixing = sir(rate, "gamma(mean=2, sd=1)", 2, layers={"all": layer | {"contacts": "mixed"}}, **more)
    one_place = sir(rate, "gamma(mean=2, sd=1)", 2, layers={"all": layer}, places={}, **more)
    ours, theirs = runs_of(one_place, 3000, places=saved("id,size\nA,30\n")), runs_of(mixing, 3000, population=30)
    for name in ("cases", "peak_infected", "eradication_time"):
        assert_same_law(ours[name], theirs[name])


def test_in_a_place_of_two_the_other_is_infected_unless_the_case_ends_first():
    """So a contact never falls on oneself; and places of one and of none do no harm."""
    places = saved("id,size,infected\nnone,0,0\none,1,1\n" + "".join(f"{n},2,1\n" for n in range(4000)))
    cases = runs_of(sir(1, first=0, places={}), 1, places=places)["cases"][0]
    assert stats.binomtest(cases, 4000, 1 / (1 + 1 / 2)).pvalue > LEVEL


def test_births_and_deaths_are_a_linear_birth_and_death_process():
    content = {"states": ["alive"], "places": {}, "births": [{"rate": 0.5}]}
    model = model_of(content | {"transitions": [{"from": "alive", "to": "exit", "rate": 0.3}]})
    sizes = runs_of(model, 3000, places=saved("id,size\nA,2\n"), duration=8)["population"]
    growth = math.exp(0.2 * 8)
    assert_mean(sizes, 2 * growth)
    assert stats.binomtest((sizes == 0).sum(), 3000, (0.3 * (growth - 1) / (0.5 * growth - 0.3)) ** 2).pvalue > LEVEL


def test_ages_are_spread_evenly_over_a_groups_span():
    content = {"states": ["alive"], "places": {}, "groups": {"names": ["calf", "heifer", "cow"], "ages": [0, 4, 5]}}
    run = runs_of(model_of(content), 1, places=saved("id,calf\nA,8000\n"), duration=2).iloc[0]
    counts = [run[f"alive_{group}"] for group in ("calf", "heifer", "cow")]
    assert stats.chisquare(counts, [4000, 2000, 2000]).pvalue > LEVEL


def test_those_who_move_are_a_hypergeometric_sample():
    places = saved("id,size,infected\n" + "".join(f"a{n},10,4\nb{n},0,0\n" for n in range(2000)))
    movements = saved("time,from,to,n\n" + "".join(f"0,a{n},b{n},3\n" for n in range(2000)))
    model = sir(0, "fixed(9)", 0, places={})(engine="fast", rng=1, places=places, movements=movements, duration=1, dt=1)
    model.run_model()
    arrived = np.bincount(model.by_place()["infected"][1::2])
    assert stats.chisquare(arrived, 2000 * stats.hypergeom(10, 4, 3).pmf(range(4))).pvalue > LEVEL
