"""Alvarenga's chapter 4: the neural surrogate."""

import time

import numpy as np

from epimesa.analysis.measures.theory import equations
from epimesa.analysis.runs.batches import Job, run_batch
from epimesa.analysis.surrogates.perceptron import predict
from epimesa.analysis.surrogates.surrogate import OUTPUTS, SCHEMES, SERIES, Surrogate
from epimesa.analysis.surrogates.training import TRAITS, train_surrogate, traits
from epimesa.files.scenario import load_scenario
from epimesa.studies.bench import Bench, kept
from epimesa.studies.claims import Estimate, paper
from epimesa.studies.drawing import figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, ResultTable

PUBLISHED = {
    "training": {
        1000: (1.87e-9, 1.16e-8, 1.37e-8, 2.20e-8),
        10_000: (2.36e-10, 1.01e-9, 1.38e-9, 1.02e-8),
        100_000: (2.14e-10, 2.97e-9, 3.61e-9, 1.52e-9),
    },
    "validation": {
        1000: (2.30, 0.608, 0.138, 0.00251),
        10_000: (3.41, 0.0518, 0.125, 0.00162),
        100_000: (3.69, 0.0112, 0.0632, 0.000695),
    },
}
RUNS = {1000: 5000, 10_000: 5000, 100_000: 500}  # the study has 5000 of each; the last would take six minutes
SETTLED = 50  # steps, after which the first waves have passed
CAUSE = (
    "The perceptron learns the residual of a whole run, and the scheme adds that at every step, so it piles up. "
    "Learning the residual of one step mends it."
)


def surrogate(bench: Bench) -> Findings:
    sizes = bench.choose(list(RUNS), [1000])
    trained = {size: train_surrogate("mbi2", population=size, **bench.options(RUNS[size], 100)) for size in sizes}
    for (kind, published), where in zip(PUBLISHED.items(), ("Table 4.1", "Table 4.2"), strict=True):
        rows = {
            f"N = {size:,}: {who}": dict(zip(OUTPUTS, (f"{value:.3g}" for value in values), strict=True))
            for size, each in trained.items()
            for who, values in (("published", published[size]), ("ours", each.scores[kind].values()))
        }
        caption = (
            f"Mean squared error in {kind}. Ours is of residuals in percent of N, in runs that kept the disease. "
            "The study does not define its percent, so the two cannot be compared. At N = 100,000 we have a tenth of "
            "its runs."
        )
        yield ResultTable(where, caption, rows)
    yield from _imitations(bench, trained[1000])
    yield _cost(bench, trained[1000])


def _imitations(bench: Bench, trained: Surrogate) -> Findings:
    sample = bench.sample(bench.scenario("mbi2"), 1000, 100)
    real = sample.survivors
    times = sample.times
    counts = {"MBI-2": np.stack([real.curves[name] for name in SERIES], axis=2)}
    counts |= {name: trained.counts(trained.scenario, times, len(sample.finals), bench.seed, name) for name in SCHEMES}
    counts["stepwise"] = counts["stepwise"][counts["stepwise"][:, -1, 1] > 0]

    expected = equations("mbi2")[list(SERIES)].to_numpy()
    learnt = predict(trained.network, expected / 1000) * 1000
    figure, panels = figure_of(6, size=(3.8, 2.6))
    for index, name in enumerate(SERIES):
        residuals = counts["MBI-2"][..., index] - expected[:, index]
        mean, spread = learnt.T[2 * index :][:2]
        *moments, band = panels[3 * index : 3 * index + 3]
        for panel, label, seen, predicted in zip(
            moments, TRAITS, (residuals.mean(0), residuals.std(0)), (mean, spread), strict=False
        ):
            panel.plot(times[1:], seen[1:] / 10, ".", color="grey", markersize=3, label="new runs")
            panel.plot(times[1:], predicted[1:] / 10, linewidth=1, label="perceptron")
            labelled(panel, f"Residual of the {name}: {label}", "steps", "% of N")
        band.plot(times, expected[:, index] + mean)
        band.fill_between(times, *(expected[:, index] + mean + sign * spread for sign in (-1, 1)), alpha=0.3)
        band.set_ylim(0, 200)
        labelled(band, "Equations plus residual", "steps", name)
    yield Illustration("Figures 4.4, 4.5 and 4.7", "What the perceptron learnt, at N = 1000.", figure)

    figure, panels = figure_of(8, columns=4, size=(2.9, 2.3))
    for column, (label, runs) in enumerate(counts.items()):
        for index, (name, panel) in enumerate(zip(SERIES, panels[column::4], strict=True)):
            panel.plot(times, runs[:5, :, index].T, linewidth=0.6)
            panel.set_ylim(0, (550, 250)[index])
            labelled(panel, label, "steps", name)
    yield Illustration("Figure 4.8", "Five runs of MBI-2, and five imitations by each scheme.", figure)

    found = {label: _traits(runs[:, SETTLED + 1 :]) for label, runs in counts.items()}
    yield ResultTable(
        "section 4.3",
        f"Counts after step {SETTLED}, in runs that kept the disease: their mean, and their deviation and lag-1 "
        "autocorrelation around each time's mean. “study” is the study's scheme; the others are ours.",
        found,
    )
    source = paper("section 4.3", "against " + kept(len(real.finals), len(sample.finals)))
    for trait, value in found["study"].items():
        claim = f"The study's scheme imitates MBI-2: {trait} (relative difference)"
        yield source.little(claim, value.over(found["MBI-2"][trait]), CAUSE)


def _traits(counts: np.ndarray) -> dict[str, Estimate]:
    def estimate(series: int, trait: int) -> Estimate:
        return Estimate.resampled(lambda runs: traits(runs)[trait], counts[..., series])

    return {
        f"{trait} of the {name}": estimate(index, nth)
        for index, name in enumerate(SERIES)
        for nth, trait in enumerate(TRAITS)
    }


def _cost(bench: Bench, trained: Surrogate) -> Illustration:
    sizes = [1000, 10_000, 100_000]
    times = np.arange(301.0)
    seconds: dict[str, list[float]] = {"MBI-2, fast engine": [], "surrogate": []}
    for size in sizes:
        scenario = load_scenario("mbi2", population=size)
        taken = []
        for seed in range(bench.choose(100, 3)):
            started = time.perf_counter()
            run_batch(Job.of(scenario, series=True), [seed])
            between = time.perf_counter()
            trained.counts(scenario, times, 1, seed, "stepwise")
            taken.append((between - started, time.perf_counter() - between))
        for values, median in zip(seconds.values(), np.median(taken, axis=0), strict=True):
            values.append(median)
    figure, (panel,) = figure_of(1, size=(4, 2.8))
    for name, values in seconds.items():
        panel.plot(np.log10(sizes), np.log10(values), "o-", label=name)
    labelled(panel, "", "log₁₀ N", "log₁₀ seconds")
    return Illustration(
        "Figure 4.9", "The median time of a run. It depends on the machine, so it has no verdict.", figure
    )
