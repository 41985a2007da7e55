"""The command `fit`."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from epimesa.analysis import fitting
from epimesa.analysis.inference.posterior import despite_ctrl_c
from epimesa.analysis.inference.problem import OWN
from epimesa.analysis.inference.result import Fit
from epimesa.analysis.plots import save_figure
from epimesa.cli.arguments import pairs_in, scenario_for
from epimesa.cli.classes import Wanted, names_class
from epimesa.cli.console import progress_bar, say, show_span, show_table, wrote
from epimesa.core.notation import show_number
from epimesa.files.shipped import data_file
from epimesa.files.writing import check_output, check_outputs, write_table

_TABLES = ("estimates", "diagnostics", "samples", "band", "forecast")
_SPENT = {"particles": "particle filters", "equations": "solutions of the equations", "abc": "simulations"}


def fit(
    wanted: Wanted,
    data: str,
    free: list[str],
    reporting: list[str] | None,
    dispersion: list[str] | None,
    out: Path | None,
    own: Mapping[str, Any],
    effort: Mapping[str, Any],
) -> None:
    scenario, priors = scenario_for(wanted), pairs_in(free, "--free")
    check_output(out / "fitted.toml" if out else Path("fit.toml"))
    if out:
        inputs = [data_file(data)[0], *scenario.files.values()]
        check_outputs([out / f"{name}.csv" for name in _TABLES], out / "fit.png", inputs)
    options = {
        OWN + name: value for name, value in {**own, "dispersion": _by_series(dispersion, "--dispersion")}.items()
    }
    with progress_bar("Fitting") as progress:
        shares = _by_series(reporting, "--reporting")
        result = fitting.fit(scenario, data, priors, reporting=shares, progress=progress, **options, **effort)
    out = out or next(path for n in count(1) if not (path := Path("fit" if n == 1 else f"fit-{n}")).exists())
    paths = despite_ctrl_c(partial(_save, result, out), result._stopped)
    print(f"{result.scenario.title}: {result.simulations:,} {_SPENT[result.method]}\n")
    _show(result)
    for warning in result.warnings:
        say(f"Warning: {warning}")
    wrote(*paths)
    if result.forecast is None and (out / "forecast.csv").exists():
        say(f"Warning: {out / 'forecast.csv'} is of an earlier fit.")
    beside = f"{wanted.target} --scenario " * names_class(wanted.target)
    say(f"Watch it with: epimesa app {beside}{out / 'fitted.toml'}")
    if result._stopped:
        raise SystemExit(130)


def _by_series(texts: list[str] | None, flag: str) -> dict[str, str]:
    """The last value with no name is for the series that are not named."""
    bare = [text for text in texts or () if "=" not in text]
    return pairs_in([text for text in texts or () if "=" in text], flag) | ({"": bare[-1]} if bare else {})


def _save(result: Fit, out: Path) -> list[Path]:
    band, clock = result.band.copy(), result._problem.clock
    if clock.origin is not None:
        band.insert(0, "date", list(map(clock.shown, band["time"])))
    found = (result.estimates.reset_index(), result.diagnostics.reset_index(), result.samples, band, result.forecast)
    tables = {name: table for name, table in zip(_TABLES, found, strict=True) if table is not None}
    result.scenario.save(out / "fitted.toml")  # which makes the folder
    for name, table in tables.items():
        write_table(out / f"{name}.csv", table)
    save_figure(result.plot(), out / "fit.png")
    return [*(out / f"{name}.csv" for name in tables), out / "fit.png", out / "fitted.toml"]


def _show(result: Fit) -> None:
    problem, rows = result._problem, [["parameter", "median", "90% interval", "R-hat", "effective sample size"]]
    for name, median, low, high, r_hat, size in result.estimates.join(result.diagnostics).itertuples():
        judged = ["" if math.isnan(r_hat) else f"{r_hat:.3f}", "" if math.isnan(size) else f"{size:,.0f}"]
        rows.append([name, show_number(median), show_span(low, high), *judged])
        if name == problem.introduction_name and problem.clock.origin is not None:
            noon = problem.clock.moments([median, low, high]) + np.timedelta64(12, "h")
            middle, first, last = noon.astype("datetime64[D]").astype(str)
            rows.append(["  as a date", middle, f"{first} to {last}", "", ""])
    show_table(([*row[:3], row[4]] for row in rows) if result.method == "abc" else rows, 1)
