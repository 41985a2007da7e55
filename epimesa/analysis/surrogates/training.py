"""Training a surrogate, and judging it on runs that it has not seen."""

import time
from collections.abc import Callable
from itertools import chain, islice

import numpy as np

from epimesa.analysis.measures.residuals import Residuals, compare, rows_at
from epimesa.analysis.runs.batches import Job, run_batch
from epimesa.analysis.runs.ensembles import each_run, runs_and_seed
from epimesa.analysis.runs.statistics import padded
from epimesa.analysis.surrogates.perceptron import HIDDEN_UNITS, predict, train
from epimesa.analysis.surrogates.step_residuals import StepResiduals
from epimesa.analysis.surrogates.surrogate import OUTPUTS, SERIES, Surrogate, suitable
from epimesa.core.errors import InputError
from epimesa.core.seeds import replicate_seed
from epimesa.files.scenario import Target, load_with_keywords, params_of
from epimesa.models.sir.parameters import SIRParameters

INPUTS = [f"{name}_equations" for name in SERIES]
TRAITS = ("mean", "deviation", "autocorrelation")
MOST_ROWS_JUDGED = 2_000_000


def train_surrogate(
    target: Target = "mbi2", /, *, runs: int = 5000, seed: int = 1, workers: int | None = None, **parameters: object
) -> Surrogate:
    """Train on the residuals of whole runs that kept the disease, and on those of every run's single steps.

    `scores["model"]` and `scores["imitation"]` describe a tenth as many new runs, and as many imitations.
    `scores["training"]` and `scores["validation"]` are the study's test: trained on odd times, the mean squared
    error at odd and at even times, with residuals in percent of the population. It is then trained on all times.
    `scores["held_out"]` is its root mean squared error, in individuals, against the new runs, and
    `scores["sampling"]` is the part of that which their number explains. `scores["seconds"]` times one run of it
    and of the fast engine.
    """
    scenario = suitable(load_with_keywords(target, parameters))
    runs, seed = runs_and_seed(scenario, runs, seed)
    size = scenario.params.size
    step_residuals = StepResiduals(params_of(scenario, SIRParameters))
    training = compare(scenario, step_residuals.learn_from(each_run(scenario, runs, seed, workers))).by_time[1:]
    if len(training) < 2 * HIDDEN_UNITS:
        raise InputError(
            "A surrogate needs at least {steps} steps to learn from. Raise duration.", steps=2 * HIDDEN_UNITS
        )
    inputs = training[INPUTS].to_numpy() / size
    outputs = training[OUTPUTS].to_numpy() / size
    squared_errors = (100 * (predict(train(inputs[::2], outputs[::2], seed), inputs) - outputs)) ** 2
    surrogate = Surrogate(scenario, train(inputs, outputs, seed), {}, step_residuals.network(seed))
    new_seed = replicate_seed(seed, runs)
    new_count = max(10, runs // 10)
    new_runs = each_run(scenario, new_count, new_seed, workers)
    judged = list(islice(new_runs, max(10, MOST_ROWS_JUDGED // len(training))))
    fresh = compare(scenario, chain(judged, new_runs))
    held_out = fresh.by_time[OUTPUTS].to_numpy()[1:]
    noise = np.repeat(held_out[:, 1::2] ** 2, 2, axis=1) / (fresh.runs * np.array([1, 2, 1, 2]))
    scores = {
        "training": squared_errors[::2].mean(axis=0),
        "validation": squared_errors[1::2].mean(axis=0),
        "held_out": np.sqrt(np.mean((predict(surrogate.network, inputs) * size - held_out) ** 2, axis=0)),
        "sampling": np.sqrt(noise.mean(axis=0)),
    }
    surrogate.scores.update({name: dict(zip(OUTPUTS, values.tolist(), strict=True)) for name, values in scores.items()})
    times = fresh.by_time["time"].to_numpy(copy=True)
    rows = rows_at(times, scenario.params)
    real = [padded([run[name] for name in SERIES], rows).T for run in judged]
    job = Job.of(scenario, series=True)
    surrogate.scores.update(
        model=_traits_of_runs(np.array(real), fresh),
        imitation=_traits_of_runs(surrogate.counts(scenario, times, len(judged), new_seed, "stepwise"), fresh),
        seconds={"surrogate": _seconds(surrogate.run), "fast_engine": _seconds(lambda: run_batch(job, [seed]))},
    )
    return surrogate


def traits(residuals: np.ndarray) -> np.ndarray:
    """The mean of residuals by run and time; and their deviation and lag-1 autocorrelation around each time's mean."""
    around = residuals - residuals.mean(axis=0)
    before, after = around[:, :-1], around[:, 1:]
    spread = np.sqrt(np.mean(before**2) * np.mean(after**2))
    return np.array([residuals.mean(), around.std(), np.mean(before * after) / (spread or 1)])


def _traits_of_runs(counts: np.ndarray, found: Residuals) -> dict[str, float]:
    """As `residuals` does, this leaves out runs that die out while the equations do not, unless too few are left."""
    expected = found.by_time[INPUTS].to_numpy()
    died = (counts[:, -1, 1] == 0) & (expected[-1, 1] >= 0.5)
    residuals = (counts[~died] if (~died).sum() > 1 else counts) - expected
    return {
        f"{name}_{trait}": float(value)
        for index, name in enumerate(SERIES)
        for trait, value in zip(TRAITS, traits(residuals[:, :, index]), strict=True)
    } | {"died_out": float(died.mean())}


def _seconds(action: Callable[[], object]) -> float:
    taken = []
    for _ in range(3):
        started = time.perf_counter()
        action()
        taken.append(time.perf_counter() - started)
    return min(taken)
