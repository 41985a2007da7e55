"""A trained surrogate: its runs, and its file."""

import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epimesa import __version__
from epimesa.analysis.measures.theory import equations, own_times
from epimesa.analysis.runs.ensembles import runs_and_seed
from epimesa.analysis.surrogates import stepping
from epimesa.analysis.surrogates.perceptron import Perceptron, from_lists, predict
from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.core.formats import read_format
from epimesa.core.machine import require_memory
from epimesa.core.seeds import replicate_seed
from epimesa.files.scenario import Scenario, load_scenario, params_of
from epimesa.files.writing import check_output, write_bytes
from epimesa.models.sir.parameters import SIRParameters
from epimesa.reading.content import read_bytes
from epimesa.reading.text import text_of

FORMAT = 2  # format 1 has no step_network
SERIES = ("susceptible", "infected")
OUTPUTS = ["susceptible_mean", "susceptible_deviation", "infected_mean", "infected_deviation"]
SCHEMES = ("stepwise", "study", "independent")


@dataclass(frozen=True, eq=False)
class Surrogate:
    scenario: Scenario
    network: Perceptron  # from the equations' (s, i) to the moments of a run's residual, all as shares
    scores: dict[str, dict[str, float]]
    step_network: Perceptron | None = None  # see stepping.StepNetwork

    def run(
        self, *, runs: int = 1, seed: int | None = None, scheme: str | None = None, **parameters: object
    ) -> pd.DataFrame:
        """Imitated runs: run, time and the counts. Warns if the parameters are not those it was trained on.

        `scheme` says what is added to the equations. "stepwise": a step's own residual, at each step. "study": a
        whole run's residual at each step, as Alvarenga (2008) prints it. "independent": that residual, drawn afresh
        for each time and never fed back. The default is the first, or the last for a file of format 1.
        """
        scheme = self.scheme_for(scheme)
        scenario = self.scenario.with_values(parameters)
        if scheme != "independent":  # the others step the equations in s and i alone
            suitable(scenario)
        trained = self.scenario.params
        params = params_of(scenario, SIRParameters)
        runs, seed = runs_and_seed(scenario, runs, seed)
        changed = [
            f"{name} = {trained.values[name]}" for name in parameters if params.values[name] != trained.values[name]
        ]
        if changed:
            warnings.warn(
                f"The surrogate was trained with {', '.join(changed)}. It may be far off elsewhere.", stacklevel=2
            )
        if scheme == "study":
            warnings.warn(
                "The study's scheme adds a whole run's spread at every step, and so overstates it.", stacklevel=2
            )
        times = own_times(scenario)
        susceptible, infected = self.counts(scenario, times, runs, seed, scheme).reshape(-1, 2).T
        labels = {"run": np.repeat(np.arange(runs), len(times)), "time": np.tile(times, runs)}
        recovered = params.population - susceptible - infected
        return pd.DataFrame(labels | {"susceptible": susceptible, "infected": infected, "recovered": recovered})

    def scheme_for(self, asked: str | None) -> str:
        default = "stepwise" if self.step_network else "independent"
        scheme = str(asked).lower() if asked else default
        if scheme not in SCHEMES:
            raise unknown_name(Text("scheme"), scheme, SCHEMES)
        if scheme == "stepwise" and not self.step_network:
            raise InputError(
                "This surrogate has format 1, an earlier one that cannot use the stepwise scheme. Train it again."
            )
        return scheme

    def counts(self, scenario: Scenario, times: np.ndarray, runs: int, seed: int, scheme: str) -> np.ndarray:
        """The susceptible and the infected, by run and time."""
        params = params_of(scenario, SIRParameters)
        size = params.population
        rates = stepping.SIRRates.of(params)
        start = np.array(params.first_counts[:2]) / size
        require_memory(200.0 * runs * len(times), runs)
        paths = np.array(
            [np.random.default_rng(replicate_seed(seed, run)).standard_normal((len(times), 2)) for run in range(runs)]
        )
        if scheme == "stepwise" and self.step_network:
            network = stepping.StepNetwork(*map(np.ascontiguousarray, self.step_network.values()))
            paths[:, 0] = start
            scratch = np.empty(stepping.STEP_OUTPUTS)
            for path in paths:
                stepping.draw_each_step(path, times, rates, network, size, params.until_eradicated, scratch)
            paths[..., 1] = np.maximum(paths[..., 1], (paths[..., 1] > 0) / size)  # a run shows 0 only once it is over
            return _whole_counts(paths * size, size)
        expected = equations(scenario, times=times)[list(SERIES)].to_numpy()
        moments = predict(self.network, expected / size) * size
        moments[0] = 0  # the start is known
        mean = moments[:, ::2]
        spread = np.abs(moments[:, 1::2]) * np.sqrt(self.scenario.params.size / size)
        if scheme == "independent":
            return _whole_counts(expected + mean + spread * paths, size)
        paths = (mean + spread * paths) / size
        paths[:, 0] = start
        for path in paths:
            stepping.add_to_each_step(path, times, rates)
        return _whole_counts(paths * size, size)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON, so that opening one runs no code."""
        check_output(Path(path))
        params = self.scenario.params
        content = {
            "format": FORMAT if self.step_network else 1,
            "kind": "epimesa surrogate",
            "version": __version__,
            "model": self.scenario.model.name,
            "parameters": {name: value for name, value in params.values.items() if name not in params.own_declarations},
            "network": self.network,
            **({"step_network": self.step_network} if self.step_network else {}),
            "scores": self.scores,
        }
        write_bytes(Path(path), json.dumps(content, indent=1, default=np.ndarray.tolist).encode())


def _whole_counts(counts: np.ndarray, size: int) -> np.ndarray:
    counts = np.rint(counts).astype(int).clip(0, size)
    counts[..., 0] = np.minimum(counts[..., 0], size - counts[..., 1])
    return counts


def load_surrogate(path: str | os.PathLike[str]) -> Surrogate:
    path = Path(path)
    text = text_of(read_bytes(path, 1_000_000), path.name)
    try:
        content = json.loads(text)
        has_steps = read_format(content["format"], FORMAT) > 1
        network = from_lists(content["network"], len(OUTPUTS))
        step_network = from_lists(content["step_network"], stepping.STEP_OUTPUTS) if has_steps else None
        former = load_scenario(content["model"]).model.parameters.former_values
        scenario = suitable(load_scenario(content["model"], **former | content["parameters"]))
        return Surrogate(scenario, network, content["scores"], step_network)
    except InputError as error:
        raise error.within(path.name) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            "{file} is not a surrogate. Make one with `epimesa surrogate train`.", file=path.name
        ) from None


def suitable(scenario: Scenario) -> Scenario:
    """The scenario itself, if a surrogate can imitate it."""
    params = scenario.params
    if not isinstance(params, SIRParameters) or params.course[0] or params.structure.own or scenario.changes:
        raise InputError(
            "A surrogate imitates an SIR model with no incubation, network file or dated changes, such as mbi2."
        )
    return scenario
