"""Alvarenga's (2008) neural surrogate: the equations, plus a residual whose mean and deviation a perceptron gives."""

import json
import os
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa import __version__
from epimesa.analysis.batches import Job, run_batch
from epimesa.analysis.ensembles import runs_and_seed
from epimesa.analysis.residuals import residuals
from epimesa.analysis.theory import equations
from epimesa.core.errors import InputError
from epimesa.core.formats import read_format
from epimesa.core.machine import require_memory
from epimesa.core.seeds import replicate_seed
from epimesa.files.scenario import Scenario, load_scenario
from epimesa.files.writing import check_output, write_bytes
from epimesa.models.sir.model import SIRModel
from epimesa.reading.content import read_bytes
from epimesa.reading.text import text_of

FORMAT = 1
HIDDEN_UNITS = 10
INPUTS = ["susceptible_equations", "infected_equations"]
OUTPUTS = ["susceptible_mean", "susceptible_deviation", "infected_mean", "infected_deviation"]
_SHAPES = {
    "hidden_weights": (2, HIDDEN_UNITS),
    "hidden_bias": (HIDDEN_UNITS,),
    "weights": (HIDDEN_UNITS, 4),
    "bias": (4,),
}


@dataclass(frozen=True, eq=False)
class Surrogate:
    scenario: Scenario
    network: dict[str, np.ndarray]  # from (s, i) to the residual's moments, all as shares of the population
    scores: dict[str, dict[str, float]]

    def run(self, *, runs: int = 1, seed: int | None = None, **parameters: Any) -> pd.DataFrame:
        """Imitated runs: run, time and the counts. Warns if the parameters are not those it was trained on."""
        scenario = self.scenario.with_values(parameters)
        trained, params = self.scenario.params, scenario.params
        runs, seed = runs_and_seed(scenario, runs, seed)
        changed = [
            f"{name} = {getattr(trained, name)}"
            for name in parameters
            if getattr(params, name) != getattr(trained, name)
        ]
        if changed:
            warnings.warn(
                f"The surrogate was trained with {', '.join(changed)}. It may be far off elsewhere.", stacklevel=2
            )
        theory, size = equations(scenario), params.population
        require_memory(200.0 * runs * len(theory), runs)
        expected = theory[["susceptible", "infected"]].to_numpy()
        moments = _predict(self.network, expected / size) * size
        moments[0] = 0  # the start is known
        spread = np.abs(moments[:, 1::2]) * np.sqrt(trained.population / size)
        noise = np.array(
            [np.random.default_rng(replicate_seed(seed, run)).standard_normal(spread.shape) for run in range(runs)]
        )
        susceptible, infected = np.rint(expected + moments[:, ::2] + spread * noise).astype(int).reshape(-1, 2).T
        infected = infected.clip(0, size)
        susceptible = susceptible.clip(0, size - infected)
        labels = {"run": np.repeat(np.arange(runs), len(theory)), "time": np.tile(theory["time"], runs)}
        return pd.DataFrame(
            labels | {"susceptible": susceptible, "infected": infected, "recovered": size - susceptible - infected}
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON, so that opening one runs no code."""
        check_output(Path(path))
        content = {
            "format": FORMAT,
            "kind": "epimesa surrogate",
            "version": __version__,
            "model": self.scenario.model.name,
            "parameters": {name: getattr(self.scenario.params, name) for name in self.scenario.params.declarations()},
            "network": {name: values.tolist() for name, values in self.network.items()},
            "scores": self.scores,
        }
        write_bytes(Path(path), json.dumps(content, indent=1).encode())


def load_surrogate(path: str | os.PathLike[str]) -> Surrogate:
    path = Path(path)
    text = text_of(read_bytes(path, 1_000_000), path.name)
    try:
        content = json.loads(text)
        read_format(content["format"], FORMAT)
        network = {name: np.array(content["network"][name], float).reshape(shape) for name, shape in _SHAPES.items()}
        if not all(np.isfinite(values).all() for values in network.values()):
            raise ValueError
        former = load_scenario(content["model"]).model.parameters.former_values
        return Surrogate(
            _suitable(load_scenario(content["model"], **former | content["parameters"])), network, content["scores"]
        )
    except InputError as error:
        raise error.within(path.name) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            "{file} is not a surrogate. Make one with `epimesa surrogate train`.", file=path.name
        ) from None


def _suitable(scenario: Scenario) -> Scenario:
    params = scenario.params
    if not issubclass(scenario.model, SIRModel) or params.course[0] or params.structure.own or scenario.changes:
        raise InputError(
            "A surrogate imitates an SIR model with no incubation, network file or dated changes, such as mbi2."
        )
    return scenario


def train_surrogate(
    target: Any = "mbi2", /, *, runs: int = 5000, seed: int = 1, workers: int | None = None, **parameters: Any
) -> Surrogate:
    """Train on the residuals of surviving runs.

    `scores["validation"]` is the study's test: trained on odd times, the mean squared error at even times, with
    residuals in percent of the population. The surrogate is then trained on all times. `scores["held_out"]` is
    its root mean squared error, in individuals, against a tenth as many new runs, and `scores["sampling"]` is the
    part of that which their number explains. `scores["seconds"]` times one run of it and of the fast engine.
    """
    scenario = _suitable(load_scenario(target, **parameters))
    runs, seed = runs_and_seed(scenario, runs, seed)
    size = scenario.params.population
    training = residuals(scenario, runs=runs, seed=seed, workers=workers).by_time[1:]
    if len(training) < 2 * HIDDEN_UNITS:
        raise InputError(
            "A surrogate needs at least {steps} steps to learn from. Raise duration.", steps=2 * HIDDEN_UNITS
        )
    inputs, outputs = training[INPUTS].to_numpy() / size, training[OUTPUTS].to_numpy() / size
    misses = _predict(_train(inputs[::2], outputs[::2], seed), inputs[1::2]) - outputs[1::2]
    network = _train(inputs, outputs, seed)
    fresh = residuals(scenario, runs=max(10, runs // 10), seed=replicate_seed(seed, runs), workers=workers)
    held_out = fresh.by_time[OUTPUTS].to_numpy()[1:]
    noise = np.repeat(held_out[:, 1::2] ** 2, 2, axis=1) / (fresh.runs * np.array([1, 2, 1, 2]))
    scores = {
        "validation": np.mean((100 * misses) ** 2, axis=0),
        "held_out": np.sqrt(np.mean((_predict(network, inputs) * size - held_out) ** 2, axis=0)),
        "sampling": np.sqrt(noise.mean(axis=0)),
    }
    surrogate = Surrogate(
        scenario, network, {name: dict(zip(OUTPUTS, values.tolist(), strict=True)) for name, values in scores.items()}
    )
    job = Job.of(scenario, series=True)
    surrogate.scores["seconds"] = {
        "surrogate": _seconds(surrogate.run),
        "fast_engine": _seconds(lambda: run_batch(job, [seed])),
    }
    return surrogate


def _seconds(action: Any) -> float:
    taken = []
    for _ in range(3):
        started = time.perf_counter()
        action()
        taken.append(time.perf_counter() - started)
    return min(taken)


def _train(inputs: np.ndarray, outputs: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from sklearn.preprocessing import StandardScaler

    x, y = StandardScaler().fit(inputs), StandardScaler().fit(outputs)
    perceptron = MLPRegressor(
        hidden_layer_sizes=(HIDDEN_UNITS,),
        activation="tanh",
        solver="lbfgs",
        max_iter=3000,
        tol=1e-7,
        random_state=seed % 2**32,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # the scores say how good it is
        perceptron.fit(x.transform(inputs), y.transform(outputs))
    (first, second), (first_bias, second_bias) = perceptron.coefs_, perceptron.intercepts_
    return {  # with the scaling folded in
        "hidden_weights": first / x.scale_[:, None],
        "hidden_bias": first_bias - (x.mean_ / x.scale_) @ first,
        "weights": second * y.scale_,
        "bias": second_bias * y.scale_ + y.mean_,
    }


def _predict(network: dict[str, np.ndarray], inputs: np.ndarray) -> np.ndarray:
    return np.tanh(inputs @ network["hidden_weights"] + network["hidden_bias"]) @ network["weights"] + network["bias"]
