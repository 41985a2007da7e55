"""Alvarenga's chapter 4: the neural surrogate."""

from epimesa.analysis.plots import new_figure
from epimesa.analysis.surrogates.surrogate import OUTPUTS
from epimesa.analysis.surrogates.training import train_surrogate
from epimesa.studies.claims import Estimate, above, below
from epimesa.studies.study import Bench, Findings, Illustration, labelled

TABLE_4_2 = {
    1000: (2.30, 0.608, 0.138, 0.00251),
    10_000: (3.41, 0.0518, 0.125, 0.00162),
    100_000: (3.69, 0.0112, 0.0632, 0.000695),
}
CAUSE = (
    "The study does not define its percent; here it is of the population. Nearly all of the error comes from "
    "t = 2 and 4, in the first wave, where the odd times leave the perceptron to guess; it varies with the "
    "starting weights."
)


def surrogate(bench: Bench) -> Findings:
    figure, (imitated, cost) = new_figure(2)
    seconds = {}
    for size in bench.choose(TABLE_4_2, [1000, 10_000]):
        trained = train_surrogate(bench.scenario("mbi2", population=size), **bench.options(5000, 100))
        seconds[size] = trained.scores["seconds"]
        for name, published in zip(OUTPUTS, TABLE_4_2[size], strict=True):
            error = Estimate(trained.scores["validation"][name])
            yield below(f"Surrogate, N = {size:,}: validation error of {name}", published, error, CAUSE)
        if size == 1000:
            runs = trained.run(runs=3, seed=bench.seed).pivot(index="time", columns="run", values="susceptible")
            real = bench.sample(trained.scenario, 3, 3)
            imitated.plot(real.times, real.curves["susceptible"].T, color="grey", linewidth=0.7)
            imitated.plot(runs, color="steelblue", linewidth=0.7)
    for name in ("surrogate", "fast_engine"):
        cost.loglog(list(seconds), [times[name] for times in seconds.values()], "o-", label=name.replace("_", " "))
    imitated.set_ylim(0, 250)
    labelled(imitated, "MBI-2 (grey) and its surrogate (blue)", "steps", "susceptible")
    labelled(cost, "Time for one run", "N", "seconds")
    yield Illustration("The surrogate has each time's mean and spread, but not a run's memory.", figure)
    small, *_, large = seconds.values()
    growth = {name: Estimate(large[name] / small[name]) for name in small}
    yield below("The surrogate's time does not grow with N (largest over smallest)", 3, growth["surrogate"])
    yield above("MBI-2's time does (largest over smallest)", 3, growth["fast_engine"])
