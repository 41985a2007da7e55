"""The disordered lattice: the step's length, swaps, immunity and disorder."""

import math
from typing import Any

import numpy as np

from epimesa.analysis.peaks import MeanCurvePeak, fit_line, mean_curve_peak
from epimesa.analysis.plots import new_figure
from epimesa.analysis.theory import facts
from epimesa.studies.claims import LITTLE, Estimate, above, below, equals, linear, rises
from epimesa.studies.study import Bench, Findings, Illustration, Study, labelled

PERIODS, SWAPS, IMMUNE = (1, 2, 5, 10), (1, 4, 16, 64), (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
# The study has figures only. These t_m are from a separate implementation, with 40 samples and so good to 3%.
REFERENCE: dict[str, dict[float, int]] = {
    "period": {1: 480, 2: 514, 5: 635, 10: 830},
    "swaps": {1: 295, 4: 222, 16: 169, 64: 128},
    "initial_immune": {0.1: 557, 0.2: 675, 0.3: 879},
}
REFERENCE_ERROR, REFERENCE_RUNS = 0.03, 40
REFERENCE_CASES = {0.3: 6745, 0.4: 1000, 0.5: 40}
SHARED_CAUSE = (
    "The study's figures equal what two nearest sites share in the full neighbourhood (2 and 4), times the share "
    "of links kept. A shared neighbour needs two links, so that share counts twice."
)
NEAR_CAUSE = (
    "The reference is a rough figure from 40 samples, and near the percolation threshold outbreaks vary widely. "
    "Percolation clusters with the same chances hold about 1790 sites at C = 0.4."
)
GROWTH_CAUSE = "On a disordered lattice many outbreaks die early and the front is ragged, which bends the mean curve."
DISORDER_CAUSE = "The study's degree histograms are given as figures only; the links here are kept independently."


def _peak(bench: Bench, target: str, **parameters: Any) -> MeanCurvePeak:
    scenario = bench.scenario(target, **parameters)
    if (key := repr(scenario.params)) not in bench.known:
        bench.known[key] = mean_curve_peak(scenario, **bench.options(5000, 60))
    return bench.known[key]


def _time(peak: MeanCurvePeak) -> Estimate:
    return Estimate(peak.time, peak.error)


def reference_figures(bench: Bench) -> Findings:
    for name, times in REFERENCE.items():
        for value, time in times.items():
            peak = _peak(bench, "lattice", **{name: value})
            yield equals(f"Reference: t_m at {name} = {value}", time, _time(peak), REFERENCE_ERROR * time)
    for immune, count in REFERENCE_CASES.items():
        cases = _peak(bench, "lattice", initial_immune=immune).cases
        their_error = cases.std() / math.sqrt(REFERENCE_RUNS)
        yield equals(f"Reference: mean cases at C = {immune}", count, Estimate.mean_of(cases), their_error, NEAR_CAUSE)


def step_length(bench: Bench) -> Findings:
    cases = {
        "C = 0, Nd = 0": "lattice-disordered",
        "C = 0.1, Nd = 0": "lattice-disordered-immune",
        "C = 0.1, Nd = 1": "lattice-swaps-1",
        "C = 0.1, Nd = 2": "lattice-swaps-2",
    }
    figure, (*panels, lines) = new_figure(5, size=(4, 3))
    for (label, target), panel in zip(cases.items(), panels, strict=True):
        peaks = [_peak(bench, target, period=period) for period in PERIODS]
        times = list(map(_time, peaks))
        line = fit_line(PERIODS, [peak.time for peak in peaks], [peak.error for peak in peaks])
        yield above(f"{label}: t_m grows with T (slope)", 0, Estimate(line.slope, line.slope_error))
        yield linear(f"{label}: t_m is linear in T", PERIODS, times)
        for period, peak in zip(PERIODS, peaks, strict=True):
            panel.plot(peak.curve, label=f"T = {period}")
        panel.set_xlim(0, 2.5 * peaks[-1].time)
        labelled(panel, label, "time", "mean infected")
        (drawn,) = lines.plot(PERIODS, [peak.time for peak in peaks], "o", label=f"{label}: {line.intercept:.0f}")
        lines.plot([0, 10], [line.intercept, line.intercept + 10 * line.slope], color=drawn.get_color())
    labelled(lines, "t_m, and its value at T = 0", "T")
    yield Illustration("Three of six neighbours: longer steps delay the peak.", figure)


def _convexity(peak: MeanCurvePeak) -> Estimate:
    """The rise from a quarter to half of t_m, as the power of time that gives it: 1 is linear."""
    early, late = np.interp([peak.time / 4, peak.time / 2], peak.curve.index, peak.curve)
    return Estimate(math.log2(late / early) if early and late else math.nan, 1 / math.sqrt(len(peak.cases)))


def swaps(bench: Bench) -> Findings:
    figure, (curves, line) = new_figure(2)
    peaks = {count: _peak(bench, "lattice-disordered-immune", swaps=count) for count in (0, *SWAPS)}
    for count, peak in peaks.items():
        curves.plot(peak.curve, label=f"Nd = {count}")
    bend = abs(_convexity(peaks[0]) - Estimate(1))
    yield below("With no swaps growth is almost linear (power of time, off 1)", LITTLE, bend, GROWTH_CAUSE)
    yield above("With 4 swaps growth is almost exponential (power of time)", 2, _convexity(peaks[4]))
    times = [_time(peaks[count]) for count in SWAPS]
    yield rises("t_m falls as Nd grows", times[::-1])
    yield linear(
        "t_m is linear in log Nd",
        np.log(SWAPS),
        times,
        "Over so wide a range the fall flattens, as t_m cannot reach 0.",
    )
    line.semilogx(SWAPS, [time.value for time in times], "o-")
    curves.set_xlim(0, 1500)
    labelled(curves, "", "time", "mean infected")
    labelled(line, "", "Nd", "t_m")
    yield Illustration("Swaps speed the outbreak up.", figure)


def immunity_and_disorder(bench: Bench) -> Findings:
    figure, (*panels, lines) = new_figure(4, columns=2, size=(5, 3))
    times = {}
    for most, panel in zip((4, 6, 8), panels, strict=True):
        peaks = {share: _peak(bench, f"lattice-neighbours-{most}", initial_immune=share) for share in IMMUNE}
        times[most] = [_time(peaks[share]) for share in IMMUNE[:4]]
        yield rises(f"z_m = {most}: t_m grows with C, up to 0.3", times[most])
        yield below(
            f"z_m = {most}: nothing spreads at C = 0.6 (share infected)",
            0.01,
            Estimate.mean_of(peaks[0.6].cases / 10_000),
        )
        for share, peak in peaks.items():
            panel.plot(peak.curve, label=f"C = {share}")
        panel.set_xlim(0, 2000)
        labelled(panel, f"z_m = {most}", "time", "mean infected")
        lines.plot(IMMUNE[:4], [time.value for time in times[most]], "o-", label=f"z_m = {most}")
    labelled(lines, "", "C", "t_m")
    yield Illustration("Four neighbours on average, drawn from the nearest 4, 6 or 8.", figure)
    for most, shared in ((6, 4 / 3), (8, 2)):
        gaps = [abs(time / plain - Estimate(1)) for time, plain in zip(times[most], times[4], strict=True)]
        yield below(f"z_m = {most} differs little from 4 (relative gap in t_m, C = 0)", LITTLE, gaps[0], DISORDER_CAUSE)
        yield above(
            f"z_m = {most}: disorder matters more at high C (gap at 0.3 − gap at 0)",
            0,
            gaps[-1] - gaps[0],
            DISORDER_CAUSE,
        )
        counts = [
            facts(bench.scenario(f"lattice-neighbours-{most}"), seed=seed)["shared_neighbours"] for seed in range(10)
        ]
        yield equals(f"z_m = {most}: mean shared neighbours", shared, Estimate.mean_of(counts), cause=SHARED_CAUSE)


STUDY = Study(
    "Santos-Filho, de Araujo and de Albuquerque (2008), Estudo do efeito da desordem na propagação de doenças "
    "infecciosas através de simulação computacional.",
    [reference_figures, step_length, swaps, immunity_and_disorder],
)
