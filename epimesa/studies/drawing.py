"""Panels that several studies draw."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epimesa.analysis.figures.plots import new_figure
from epimesa.files.scenario import Scenario


def figure_of(count: int, size: tuple[float, float], columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels. Its margins are fixed, since fitting them would draw each panel twice more."""
    figure, panels = new_figure(count, columns=columns, size=size)
    figure.set_layout_engine(None)
    width, height = figure.get_size_inches()
    left, right, below, above = 0.75, 0.1, 0.5, 0.35  # in inches
    figure.subplots_adjust(
        left=left / width,
        bottom=below / height,
        right=1 - right / width,
        top=1 - above / height,
        wspace=(left + right) / (size[0] - left - right),
        hspace=(below + above) / (size[1] - below - above),
    )
    for panel in panels:
        panel.locator_params(nbins=5)
    return figure, panels


def labelled(panel: Axes, title: str, x: str, y: str = "", legend: bool = True) -> None:
    panel.set_title(title, fontsize="medium", y=1)
    panel.set(xlabel=x, ylabel=y)
    if legend and panel.get_legend_handles_labels()[0]:
        panel.legend(frameon=False, fontsize="small")


def draw_states(
    panel: Axes,
    scenario: Scenario,
    times: np.ndarray,
    curves: Mapping[str, np.ndarray] | pd.DataFrame,
    theory: pd.DataFrame | None = None,
    *,
    linewidth: float | None = None,
    alpha: float | None = None,
) -> None:
    """Draw each state in its colour, and any equations dashed. A state has one curve, or a row for each run."""
    for state in scenario.model.report.states:
        if state.name in curves and np.any(curves[state.name]):
            first, *_ = panel.plot(
                times, np.asarray(curves[state.name]).T, color=state.colour, linewidth=linewidth, alpha=alpha
            )
            first.set_label(state.label)
            if theory is not None:
                panel.plot(theory["time"], theory[state.name], "k--", linewidth=0.9)
