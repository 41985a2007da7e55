"""Saved figures can be read."""

from itertools import combinations

import pytest

from epimesa import ensemble, load_scenario
from epimesa.analysis.figures.plots import series_figure

STAGES = [f"a_stage_with_a_long_name_{number}" for number in range(30)]
MANY_STATES = f"""
format = 1
states = {["susceptible", *STAGES]}
infected = {STAGES}

[[transitions]]
from = "susceptible"
to = "{STAGES[0]}"
caught_from.{STAGES[0]} = 0.5
""" + "".join(f'[[start]]\nto = "{stage}"\ncount = 1\n' for stage in STAGES)


@pytest.mark.parametrize("name", ["seir", "h1n1", "brucellosis", "stages.toml"])
def test_a_legend_covers_no_curve_and_no_other_legend(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stages.toml").write_text(MANY_STATES)
    scenario = load_scenario(name)
    figure = series_figure(
        scenario, run=ensemble(scenario, runs=1, seed=1, series=True).series.to_records(), note="Seed 1."
    )
    figure.draw_without_rendering()
    panels = [panel.get_window_extent() for panel in figure.axes]
    legends = [panel.get_legend().get_window_extent() for panel in figure.axes]
    assert not any(one.overlaps(other) for one, other in combinations(panels + legends, 2))
    assert all(panel.height > 2.5 * figure.dpi for panel in panels)
