"""A fit's figure: each series over its band, and each parameter's posterior."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from epimesa.analysis.figures.plots import add_warnings, date_axis, new_figure, plain, tidy_panel
from epimesa.analysis.inference.forecast import LEVELS
from epimesa.core.parameters import TIME_UNITS
from epimesa.core.report import BLACK, BLUE, GREEN, VERMILION
from epimesa.reading.headings import DAYS_IN
from epimesa.reading.series.vocabulary import NEW_CASES

if TYPE_CHECKING:
    from epimesa.analysis.inference.result import Fit, FitDetails

ACROSS = 3


def fit_figure(fit: "Fit", details: "FitDetails") -> Figure:
    series, down = len(details.problem.reported), -(-len(fit.samples.columns) // ACROSS)
    figure, _ = new_figure(0, fit.scenario.title)
    figure.set_size_inches(10, 3.6 * series + 2.1 * down + 0.3)
    grid = figure.add_gridspec(series + down, ACROSS, height_ratios=[3.6] * series + [2.1] * down)
    for place in range(series):
        _series(tidy_panel(figure.add_subplot(grid[place, :])), fit, details, place)
    for place, name in enumerate(fit.samples.columns):
        _posterior(tidy_panel(figure.add_subplot(grid[series + place // ACROSS, place % ACROSS])), fit, details, name)
    add_warnings(figure, details.all_warnings)
    return figure


def _on_axis(panel: Any, details: "FitDetails", times: Any) -> np.ndarray:
    clock = details.problem.clock
    if clock.origin is None:
        return np.asarray(times)
    date_axis(panel)
    return clock.moments(times)


def _series(panel: Any, fit: "Fit", details: "FitDetails", place: int) -> None:
    problem = details.problem
    one, band = problem.reported[place], fit.band
    band = band[band["series"] == one.series] if "series" in band else band
    times = _on_axis(panel, details, band["time"])
    shade = {"alpha": 0.2, "linewidth": 0}
    label = "90% of reports" + ", if it takes off" * (fit.method != "equations")
    panel.fill_between(times, band["low"], band["high"], color=VERMILION, label=label, **shade)
    panel.plot(times, band["median"], color=VERMILION, label="median")
    if details.followed is not None:
        followed = problem.by_series(details.followed)[place]
        panel.plot(times, followed, "--", color=GREEN, linewidth=1.3, label="mean, in runs that follow the data")
    panel.plot(times, band["observed"], "o", color=BLACK, markersize=4 if len(band) < 200 else 1.5, label="observed")
    if (short := one.observed.cut_short).any():  # or a week of two days would look like a fall
        hollow = {"color": BLACK, "markerfacecolor": "white", "markersize": 5}
        panel.plot(times[short], band["observed"][short], "o", label="observed in part of a period", **hollow)
    if fit.forecast is not None:
        ahead, values = details.forecasts[place]
        low, lower, median, upper, high = (values[LEVELS.index(level)] for level in (0.05, 0.25, 0.5, 0.75, 0.95))
        times = _on_axis(panel, details, ahead)
        fill = panel.fill_between if len(times) > 1 else panel.vlines
        style = shade | {"linewidth": 0 if len(times) > 1 else 8}
        fill(times, low, high, color=BLUE, label="forecast: 90%, 50% and median", **style)
        fill(times, lower, upper, color=BLUE, **style)
        panel.plot(times, median, ".-", color=BLUE)
    what = f"new {one.series}" if one.observed.kind == NEW_CASES else one.series
    unit = problem.clock.time_label(fit.scenario.params.time_unit) if problem.clock.origin is None else ""
    among = f"\n(individuals, of {one.observed.population:,})" if one.observed.per else ""
    panel.set(xlabel=plain(unit), ylabel=plain(f"{what}, as reported") + among)
    panel.legend(frameon=False, fontsize="small")


def _posterior(panel: Any, fit: "Fit", details: "FitDetails", name: str) -> None:
    problem, values, ends = details.problem, fit.samples[name], fit.estimates.loc[name, ["low", "high"]]
    declared, unit = fit.scenario.model.parameters.declarations().get(name), ""
    if name == problem.introduction_name:
        values, ends = _on_axis(panel, details, values), _on_axis(panel, details, ends)
        unit = problem.clock.time_label(fit.scenario.params.time_unit) if problem.clock.origin is None else ""
    elif declared:
        one = next((word for word, days in DAYS_IN.items() if days == problem.clock.unit), "time unit")
        unit = declared.unit.replace(TIME_UNITS, f"{one}s").replace("time unit", one)
    panel.hist(values[np.isfinite(values)] if name == "r0" else values, bins=25, color="steelblue")
    panel.axvspan(*ends, color="grey", alpha=0.15)
    panel.set(xlabel=plain(f"{name} ({unit})" if unit else name), yticks=[])
