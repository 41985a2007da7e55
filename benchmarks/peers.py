"""epimesa and its peers by turns, each on one core; and two jobs for the studies' models."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

import epimesa
from benchmarks import plain_numba
from benchmarks.sizes import IS_TOY, WITH_PEERS, sized
from benchmarks.timing import duration, ratio, table, timed
from epimesa.files.scenario import Scenario

# A contender builds a model from a seed, and returns what runs it. That returns the share ever infected.
Contender = Callable[[int], Callable[[], float]]


def compete(title: str, contenders: Mapping[str, Contender], rounds: int, tolerance: float) -> None:
    records: dict[str, list[tuple[float, float, float]]] = {name: [] for name in contenders}
    for seed in range(1, sized(rounds, toy=1) + 2):
        for name, build in contenders.items():
            building, run = timed(build, seed)
            records[name].append((building, *timed(run)))
            del run  # freed outside anyone's time
    ours = np.array(records["epimesa"])
    rows = []
    for name, record in records.items():
        first = sum(record[0][:2])
        building, running, infected = np.array(record[1:]).T
        if not IS_TOY and abs(infected.mean() - ours[1:, 2].mean()) > tolerance:
            raise SystemExit(
                f"{name} infects {infected.mean():.1%} and epimesa {ours[1:, 2].mean():.1%}: not the same job."
            )
        leads = [running / ours[1:, 1], (building + running) / ours[1:, :2].sum(axis=1)]
        times = map(duration, (first, building, running))
        rows.append(
            [name, f"{infected.mean():.1%}", *times, *("" if name == "epimesa" else ratio(lead) for lead in leads)]
        )
    table(title, ["", "infected", "first call", "build", "run", "our lead: run", "build and run"], rows)


def ours(scenario: Scenario, seed: int) -> Callable[[], float]:
    model = scenario.model(engine="fast", rng=seed, **scenario.parameters)

    def run() -> float:
        model.run_model()
        return 1 - model.susceptible / model.population

    return run


def exact() -> None:
    if WITH_PEERS:
        import rebop

    size = sized(1_000_000, toy=1000)
    first = 50
    beta, gamma = 10.0, 4.0

    def with_rebop(seed: int) -> Callable[[], float]:
        system = rebop.Gillespie()
        system.add_reaction(beta / size, ["S", "I"], ["I", "I"])
        system.add_reaction(gamma, ["I"], ["R"])
        start = {"S": size - first, "I": first}
        return lambda: 1 - float(system.run(start, tmax=8, nb_steps=800, rng=seed).S[-1]) / size

    def with_numba(seed: int) -> Callable[[], float]:
        return lambda: plain_numba.exact_sir(size, first, beta, gamma, np.random.default_rng(seed))[0] / size

    scenario = epimesa.load_scenario(
        "gillespie", population=size, initial_infected=first / size, beta=beta, gamma=gamma
    )
    contenders: dict[str, Contender] = {
        "epimesa": partial(ours, scenario),
        **({"rebop": with_rebop} if WITH_PEERS else {}),
        "plain Numba": with_numba,
    }
    compete("Exact SIR, a million individuals", contenders, 20, 0.002)


def h1n1() -> None:
    def with_numba(seed: int) -> Callable[[], float]:
        return lambda: plain_numba.h1n1(2000, 71, 51, 2400, 0.1, np.random.default_rng(seed)) / 2000

    contenders: dict[str, Contender] = {
        "epimesa": partial(ours, epimesa.load_scenario("h1n1-1")),
        "plain Numba": with_numba,
    }
    compete("H1N1, scenario 1", contenders, 20, 0.03)
