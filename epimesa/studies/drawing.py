"""Panels that several studies draw."""

from typing import Any

import numpy as np
import pandas as pd

from epimesa.analysis.figures.plots import new_figure
from epimesa.files.scenario import Scenario


def figure_of(count: int, size: tuple[float, float], columns: int = 3) -> tuple[Any, list[Any]]:
    """With fixed margins, in inches: fitting them would draw each of the report's many panels twice more."""
    figure, panels = new_figure(count, columns=columns, size=size)
    figure.set_layout_engine(None)
    (width, height), left, right, below, above = figure.get_size_inches(), 0.75, 0.1, 0.5, 0.35
    between = {
        "wspace": (left + right) / (size[0] - left - right),
        "hspace": (below + above) / (size[1] - below - above),
    }
    figure.subplots_adjust(left / width, below / height, 1 - right / width, 1 - above / height, **between)
    for panel in panels:
        panel.locator_params(nbins=5)
    return figure, panels


def labelled(panel: Any, title: str, x: str, y: str = "", legend: bool = True) -> None:
    panel.set_title(title, fontsize="medium", y=1)
    panel.set(xlabel=x, ylabel=y)
    if legend and panel.get_legend_handles_labels()[0]:
        panel.legend(frameon=False, fontsize="small")


def draw_states(
    panel: Any, scenario: Scenario, times: np.ndarray, curves: Any, theory: pd.DataFrame | None = None, **style: Any
) -> None:
    """Each state in its colour, with one curve or a row for each of several; and the equations dashed."""
    for state in scenario.model.report.states:
        if state.name in curves and np.any(curves[state.name]):
            first, *_ = panel.plot(times, np.asarray(curves[state.name]).T, color=state.colour, **style)
            first.set_label(state.label)
            if theory is not None:
                panel.plot(theory["time"], theory[state.name], "k--", linewidth=0.9)
