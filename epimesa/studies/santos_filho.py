"""The disordered lattice: the step's length, swaps, immunity and disorder."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes

from epimesa.analysis.measures.peaks import Line, MeanCurvePeak, fit_line, mean_curve_peak
from epimesa.analysis.measures.theory import facts
from epimesa.core.draws import make_keys
from epimesa.files.scenario import params_of
from epimesa.models.lattice import disorder
from epimesa.models.lattice.parameters import LatticeParameters
from epimesa.models.lattice.rules import LatticeKeys
from epimesa.studies.bench import Bench
from epimesa.studies.claims import FEW, Claim, Estimate, Level, paper, r_squared, reference, straightness
from epimesa.studies.drawing import figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, Remark, ResultTable, Study, both_readings

PERIODS = (1, 2, 5, 10)
SWAPS = (1, 4, 16, 64)
IMMUNE = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
SPREADING = IMMUNE[:4]  # below the percolation threshold
SERIES = {(0, 0): "Figure 3", (0.1, 0): "Figure 3", (0.1, 1): "Figure 6", (0.1, 2): "Figure 6"}  # by C and Nd
PAIRS_EACH = {"Nd pairs": 1, "Nd individuals": 0.5}
SWAPS_READING = (
    "The study defines Nd as the individuals who move, but its algorithm swaps Nd sites in each step, and runs Nd = 1. "
    "One site cannot swap alone, so we give each a partner: Nd pairs. Counting individuals halves the pairs."
)
# The study has figures only. These t_m are from a separate implementation, with 40 samples and so good to 3%.
REFERENCE: dict[tuple[str, str, str], dict[float, int]] = {
    ("period", "T", "section 3"): {1: 480, 2: 514, 5: 635, 10: 830},
    ("swaps", "Nd", "section 4"): {1: 295, 4: 222, 16: 169, 64: 128},
    ("initial_immune", "C", "section 5"): {0.1: 557, 0.2: 675, 0.3: 879},
}
REFERENCE_ERROR = 0.03
REFERENCE_RUNS = 40
REFERENCE_CASES = {0.3: 6745, 0.4: 1000, 0.5: 40}
SHARED_CAUSE = (
    "The study's figures equal what two nearest sites share in the full neighbourhood (2 and 4), times the share "
    "of links kept. A shared neighbour needs two links, so that share counts twice."
)
NEAR_CAUSE = (
    "The reference is a rough figure from 40 samples, and near the percolation threshold outbreaks vary widely. "
    "Percolation clusters with the same chances hold about 1790 sites at C = 0.4."
)
DISORDER_CAUSE = "The study's degree histograms are given as figures only; the links here are kept independently."


def _peak(bench: Bench, target: str, **parameters: object) -> MeanCurvePeak:
    scenario = bench.scenario(target, **parameters)
    if (key := repr(scenario.params)) not in bench.known_peaks:
        bench.known_peaks[key] = mean_curve_peak(scenario, **bench.options(5000, 40))
    return bench.known_peaks[key]


def _time(peak: MeanCurvePeak) -> Estimate:
    return Estimate(peak.time, peak.error)


def _draw_curves(panel: Axes, title: str, peaks: Mapping[Level, MeanCurvePeak], symbol: str, until: float) -> None:
    for value, peak in peaks.items():
        panel.plot(peak.curve[:until], label=f"{symbol} = {value}")
    labelled(panel, title, "time", "mean infected")


def _by_period(bench: Bench, immune: float, swaps: float) -> dict[int, MeanCurvePeak]:
    return {T: _peak(bench, "lattice-disordered", initial_immune=immune, swaps=swaps, period=T) for T in PERIODS}


def _line(peaks: Mapping[int, MeanCurvePeak]) -> Line:
    return fit_line(peaks, [peak.time for peak in peaks.values()], [peak.error for peak in peaks.values()])


def _step_claims(bench: Bench, pairs_each: float) -> Iterator[Claim]:
    slopes = {}
    for (immune, moving), where in SERIES.items():
        peaks = _by_period(bench, immune, moving * pairs_each)
        label = f"C = {immune}, Nd = {moving}"
        slopes[immune, moving] = Estimate(_line(peaks).slope, _line(peaks).slope_error)
        yield paper(where).above(f"{label}: t_m grows with T (slope)", 0, slopes[immune, moving])
        yield paper(where).linear(f"{label}: t_m is linear in T", straightness(PERIODS, [*map(_time, peaks.values())]))
    by_immunity = slopes[0.1, 0].over(slopes[0, 0])
    by_swaps = slopes[0.1, 2].over(slopes[0.1, 0])
    yield paper("Figure 3").little("C changes the slope little (relative difference, from 0 to 0.1)", by_immunity)
    claim = "Nd, from 0 to 2, changes the slope more than C does (by the size of the relative difference)"
    yield paper("Figure 6").above(claim, 0, abs(by_swaps) - abs(by_immunity))


def step_length(bench: Bench) -> Findings:
    figure, (*panels, lines) = figure_of(5, size=(3.8, 2.8))
    for (immune, moving), panel in zip(SERIES, panels, strict=True):
        peaks = _by_period(bench, immune, moving)
        label = f"C = {immune}, Nd = {moving}"
        _draw_curves(panel, label, peaks, "T", 2.5 * peaks[10].time)
        line = _line(peaks)
        (drawn,) = lines.plot(PERIODS, [peak.time for peak in peaks.values()], "o")
        ends = line.intercept, line.intercept + 10 * line.slope
        lines.plot([0, 10], ends, color=drawn.get_color(), label=f"{label}: {line.intercept:.0f}")
    labelled(lines, "t_m, and its value at T = 0", "T", legend=False)
    lines.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    caption = "Three of six neighbours. t_m is when the mean curve peaks; it includes the runs that die out."
    yield Illustration("Figures 1 to 6", caption, figure)
    yield Remark(
        "Our copy's legend of Figure 2 reads Ts = 5, at which nothing spreads. We use the Ts = 60 of section 5."
    )
    readings = {name: list(_step_claims(bench, pairs)) for name, pairs in PAIRS_EACH.items()}
    yield from readings["Nd pairs"]
    moved = {name: [claim for claim in claims if claim.where == "Figure 6"] for name, claims in readings.items()}
    yield both_readings("Figure 6", SWAPS_READING, moved)


def _growth(peak: MeanCurvePeak, scale: Callable[[np.ndarray], np.ndarray], share: float = 1) -> Estimate:
    """R² of the mean curve on this scale against time, until it first has this share of its height."""
    end = max(3, int(np.argmax(peak.curve.to_numpy() >= share * peak.height)) + 1)
    return Estimate.resampled(
        lambda sums: r_squared(np.arange(end), scale(sums.sum(axis=0) + 1e-9)), peak.group_sums[:, :end]
    )


def _by_swaps(bench: Bench, pairs_each: float) -> dict[int, MeanCurvePeak]:
    return {count: _peak(bench, "lattice-disordered-immune", swaps=count * pairs_each) for count in (0, *SWAPS)}


def _swap_claims(peaks: Mapping[int, MeanCurvePeak]) -> Iterator[Claim]:
    yield paper("Figure 7").linear(
        f"With Nd = {SWAPS[-1]}, growth up to t_m is almost exponential, so its log is linear",
        _growth(peaks[SWAPS[-1]], np.log),
        "Growth slows before the peak. Up to half the peak's height it passes; see the table.",
    )
    times = {count: _time(peak) for count, peak in reversed(list(peaks.items()))}
    yield paper("Figure 7").rises("t_m grows as Nd falls", times)
    yield paper("Figure 8").linear(
        "t_m is linear in log Nd",
        straightness(np.log(SWAPS), [times[count] for count in SWAPS]),
        "The study's text does not give its values of Nd. From 1 to 64 the fall flattens, as t_m cannot reach 0.",
    )


def swaps(bench: Bench) -> Findings:
    peaks = _by_swaps(bench, 1)
    figure, (curves, line) = figure_of(2, size=(5, 3))
    _draw_curves(curves, "", peaks, "Nd", 1500)
    line.plot(np.log10(SWAPS), [peaks[count].time for count in SWAPS], "o-")
    labelled(line, "", "log₁₀ Nd", "t_m")
    yield Illustration("Figures 7 and 8", "Three of six neighbours, with C = 0.1: swaps speed the outbreak up.", figure)
    rows = {
        f"Nd = {count}": {
            f"{shape}, up to {span}": _growth(peak, scale, share)
            for span, share in (("t_m", 1), ("half the peak", 0.5))
            for shape, scale in (("linear", np.asarray), ("exponential", np.log))
        }
        for count, peak in peaks.items()
    }
    yield ResultTable("Figure 7", "R² of the mean curve against time, and of its log.", rows)
    yield paper("Figure 7").linear("With no swaps, growth up to t_m is almost linear", _growth(peaks[0], np.asarray))
    readings = {name: list(_swap_claims(_by_swaps(bench, pairs))) for name, pairs in PAIRS_EACH.items()}
    yield from readings["Nd pairs"]
    yield both_readings("Figures 7 and 8", "Under each reading of Nd.", readings)


def immunity_and_disorder(bench: Bench) -> Findings:
    figure, panels = figure_of(6, size=(3.8, 2.8))
    times = {}
    for most, panel, where in zip((4, 6, 8), panels, ("Figure 9", "Figure 10", "Figure 12"), strict=False):
        peaks = {share: _peak(bench, f"lattice-neighbours-{most}", initial_immune=share) for share in IMMUNE}
        times[most] = {share: _time(peaks[share]) for share in SPREADING}
        yield paper(where).rises(f"z_m = {most}: t_m grows with C, up to 0.3", times[most])
        infected = Estimate.mean_of(peaks[0.6].cases / 10_000)
        yield paper(where).below(f"z_m = {most}: nothing spreads above C = 0.5 (share infected at 0.6)", FEW, infected)
        _draw_curves(panel, f"z_m = {most}", peaks, "C", 2000)
        panels[3].plot(SPREADING, [time.value for time in times[most].values()], "o-", label=f"z_m = {most}")
    labelled(panels[3], "", "C", "t_m")
    for most, shared, panel, where in zip((6, 8), (4 / 3, 2), panels[4:], ("Figure 11", "Figure 13"), strict=True):
        scenario = bench.scenario(f"lattice-neighbours-{most}")
        params = params_of(scenario, LatticeParameters)
        links = disorder.draw_links(params, make_keys(LatticeKeys, bench.seed).links)
        histogram, _ = disorder.describe(links, params.side, params.max_neighbours)
        panel.bar(range(len(histogram)), histogram)
        labelled(panel, f"z_m = {most}", "neighbours", "sites")
        found = Estimate.mean_of([facts(scenario, seed=seed)["shared_neighbours"] for seed in range(10)])
        yield paper(where).equals(f"z_m = {most}: mean shared neighbours", shared, found, cause=SHARED_CAUSE)
    yield Illustration("Figures 9 to 14", "Four neighbours on average, drawn from the nearest 4, 6 or 8.", figure)

    gaps = {most: {f"C = {share}": times[most][share].over(times[4][share]) for share in SPREADING} for most in (6, 8)}
    caption = "The relative difference in t_m from z_m = 4. Above 0, disorder slows the outbreak."
    yield ResultTable("Figure 14", caption, {f"z_m = {most}": row for most, row in gaps.items()})
    source = paper("Figure 14")
    for most, row in gaps.items():
        yield source.little(f"z_m = {most} differs little from 4 (relative difference in t_m)", row, DISORDER_CAUSE)
        low, *_, high = row.values()
        claim = (
            f"z_m = {most}: disorder matters more at high C (rise in the size of that difference, from C = 0 to 0.3)"
        )
        note = f"from {low.value:+.1%} to {high.value:+.1%}"
        yield paper("Figure 14", note).above(claim, 0, abs(high) - abs(low), DISORDER_CAUSE)
    for other in (4, 8):
        claim = f"At C = 0, z_m = 6 spreads faster than {other} (relative difference in t_m)"
        yield source.below(claim, 0, times[6][0].over(times[other][0]), DISORDER_CAUSE)


def plain_lattice(bench: Bench) -> Findings:
    for (name, symbol, where), times in REFERENCE.items():
        for value, time in times.items():
            found = _time(_peak(bench, "lattice", **{name: value}))
            yield reference(where).equals(
                f"Four neighbours, {symbol} = {value}: t_m", time, found, REFERENCE_ERROR * time
            )
    for immune, count in REFERENCE_CASES.items():
        cases = _peak(bench, "lattice", initial_immune=immune).cases
        claim = f"Four neighbours, C = {immune}: mean cases"
        their_error = cases.std() / math.sqrt(REFERENCE_RUNS)
        yield reference("section 5").equals(claim, count, Estimate.mean_of(cases), their_error, NEAR_CAUSE)


STUDY = Study(
    "Santos-Filho, de Araujo and de Albuquerque (2008), Estudo do efeito da desordem na propagação de doenças "
    "infecciosas através de simulação computacional.",
    {
        "The step's length": step_length,
        "Swaps": swaps,
        "Immunity and disorder": immunity_and_disorder,
        "The plain lattice": plain_lattice,
    },
)
