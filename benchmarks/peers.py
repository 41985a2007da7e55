"""Three jobs, for epimesa and its peers by turns, each on one core."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

import epimesa
from benchmarks import plain_numba
from benchmarks.timing import duration, ratio, table, timed

# A contender builds a model from a seed, and returns what runs it. That returns the share ever infected.
Contender = Callable[[int], Callable[[], float]]


def compete(title: str, contenders: Mapping[str, Contender], rounds: int, tolerance: float) -> None:
    records: dict[str, list[tuple[float, float, float]]] = {name: [] for name in contenders}
    for seed in range(1, rounds + 2):
        for name, build in contenders.items():
            building, run = timed(build, seed)
            records[name].append((building, *timed(run)))
            del run  # freed outside anyone's time
    ours, rows = np.array(records["epimesa"]), []
    for name, record in records.items():
        first, (building, running, infected) = sum(record[0][:2]), np.array(record[1:]).T
        if abs(infected.mean() - ours[1:, 2].mean()) > tolerance:
            raise SystemExit(
                f"{name} infects {infected.mean():.1%} and epimesa {ours[1:, 2].mean():.1%}: not the same job."
            )
        leads = [running / ours[1:, 1], (building + running) / ours[1:, :2].sum(axis=1)]
        times = map(duration, (first, building, running))
        rows.append(
            [name, f"{infected.mean():.1%}", *times, *("" if name == "epimesa" else ratio(lead) for lead in leads)]
        )
    table(title, ["", "infected", "first call", "build", "run", "our lead: run", "build and run"], rows)


def ours(scenario: Any, seed: int) -> Callable[[], float]:
    model = scenario.model(engine="fast", rng=seed, **scenario.parameters)

    def run() -> float:
        model.run_model()
        return model.cases / model.population

    return run


def exact() -> None:
    import rebop

    size, first, beta, gamma = 1_000_000, 50, 10.0, 4.0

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
        "rebop": with_rebop,
        "plain Numba": with_numba,
    }
    compete("Exact SIR, a million individuals", contenders, 20, 0.002)


SIZE, DEGREE, FIRST, STEPS, GAMMA = 100_000, 10, 100, 100, 0.2
# Each is the value at which its rules infect 80%. In Starsim a case may recover before it first transmits.
PER_LINK, PER_LINK_IN_STARSIM, LINK_RATE, CONTACTS = 0.048, 0.063, 0.0504, 0.512


def _links(seed: int) -> np.ndarray:
    """Random pairs, drawn the fastest way for the peers that take arrays."""
    ends = np.random.default_rng(seed).integers(SIZE, size=(2, SIZE * DEGREE // 2))
    return ends[:, ends[0] != ends[1]]


def _graph(seed: int) -> Any:
    import networkx as nx

    graph = nx.empty_graph(SIZE)
    graph.add_edges_from(_links(seed).T.tolist())
    return graph


def _with_epiworld(seed: int) -> Callable[[], float]:
    from epiworldpy import epimodels

    model = epimodels.ModelSIR("flu", FIRST / SIZE, PER_LINK, GAMMA)
    model.agents_from_edgelist(*_links(seed).tolist(), SIZE, False)
    model.verbose_off()

    def run() -> float:
        model.run(STEPS, seed)
        return 1 - model.get_db().get_today_total()["counts"][0] / SIZE

    return run


def _with_starsim(seed: int) -> Callable[[], float]:
    import starsim as ss

    class Fixed(ss.Network):
        def step(self) -> None:
            pass

    one, other = _links(seed)
    disease = ss.SIR(
        beta=PER_LINK_IN_STARSIM, init_prev=FIRST / SIZE, dur_inf=ss.expon(scale=-1 / np.log(1 - GAMMA)), p_death=0
    )
    network = Fixed(p1=one, p2=other, beta=np.ones(len(one)))
    sim = ss.Sim(n_agents=SIZE, diseases=disease, networks=network, dur=STEPS, dt=1, rand_seed=seed, verbose=0).init()
    return lambda: 1 - sim.run().results.sir.n_susceptible[-1] / SIZE


def _with_eon(seed: int) -> Callable[[], float]:
    import EoN

    graph, random = _graph(seed), np.random.default_rng(seed)
    return lambda: 1 - EoN.fast_SIR(graph, LINK_RATE, GAMMA, range(FIRST), tmax=STEPS, rng=random)[1][-1] / SIZE


def _with_mesa(seed: int) -> Callable[[], float]:
    from benchmarks.plain_mesa import NetworkSIR

    model = NetworkSIR(_graph(seed), FIRST, PER_LINK, GAMMA, seed)

    def run() -> float:
        for _ in range(STEPS):
            model.step()
        return sum(host.state != "susceptible" for host in model.agents) / SIZE

    return run


def _with_numba(seed: int) -> Callable[[], float]:
    from scipy import sparse

    ends = _links(seed)
    graph = sparse.csr_array((np.ones(ends.size, bool), (ends.ravel(), ends[::-1].ravel())), shape=(SIZE, SIZE))
    settings = FIRST, STEPS, CONTACTS, GAMMA, np.random.default_rng(seed)
    return lambda: plain_numba.network_sir(graph.indptr, graph.indices, *settings) / SIZE


def network() -> None:
    values = {"population": SIZE, "network": f"er:k={DEGREE}", "initial_infected": FIRST / SIZE, "duration": STEPS}
    contenders: dict[str, Contender] = {
        "epimesa": partial(ours, epimesa.load_scenario("mbi2", beta=CONTACTS, gamma=GAMMA, mu=0, **values)),
        "epiworldpy": _with_epiworld,
        "Starsim": _with_starsim,
        "EoN": _with_eon,
        "plain Mesa": _with_mesa,
        "plain Numba": _with_numba,
    }
    compete("SIR on a random graph, 100,000 individuals", contenders, 4, 0.02)


def h1n1() -> None:
    def with_numba(seed: int) -> Callable[[], float]:
        return lambda: plain_numba.h1n1(2000, 71, 51, 2400, 0.1, np.random.default_rng(seed)) / 2000

    contenders: dict[str, Contender] = {
        "epimesa": partial(ours, epimesa.load_scenario("h1n1-1")),
        "plain Numba": with_numba,
    }
    compete("H1N1, scenario 1", contenders, 20, 0.03)
