import logging
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from epimesa.cli.main import main
from epimesa.core.errors import _log_once

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# These count as marked `slow`. Each needs many fits or large runs to reach its verdict.
LONG_STATISTICAL_TESTS = {
    "test_in_any_model_they_give_the_mean_of_large_runs_or_say_that_they_differ",
    "test_a_forecast_goes_on_from_the_fitted_state",
    "test_from_one_case_and_few_reports_beta_is_found",
    "test_a_curve_of_the_wrong_shape_is_warned_of_though_the_dispersion_covers_it",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.originalname in LONG_STATISTICAL_TESTS:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def fresh_log():
    """The command line takes the log over, and a warning is given once in a process."""
    log = logging.getLogger("epimesa")
    log.handlers = []
    log.propagate = True
    _log_once.cache_clear()


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["epimesa", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Result(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
