"""The bands, equations and reports that the charts draw under the run's own curves."""

from typing import NamedTuple

from epimesa.core.errors import InputError
from epimesa.dashboard.requests.answer import Answer
from epimesa.dashboard.requests.tab import Tab
from epimesa.dashboard.results.bands import Band
from epimesa.dashboard.results.periods import period_name
from epimesa.dashboard.results.reports import ReportBands, same_reports

MOST_SERIES = 50  # The most that get a band, besides the model's usual series.


class Charted(NamedTuple):
    """What the page's charts show."""

    counts: tuple[str, ...] = ()
    new_cases: tuple[str, ...] = ()
    period: float = 0


class Charting(Tab):
    _charted = Charted()

    def on_chart(self, counts: list[str], new_cases: list[str], period: float) -> Answer:
        """Note the series that the page shows, so that each poll brings their bands.

        Each poll also echoes this choice. The page can then tell when a restarted server has lost it.
        """
        if not (isinstance(counts, list) and isinstance(new_cases, list) and isinstance(period, int | float)):
            raise InputError("The charts could not be read. Reload the page.")
        self._charted = Charted(tuple(map(str, counts)), tuple(map(str, new_cases)), period)
        return {}

    def _curves(self) -> dict[str, object]:
        band, pinned = self.experiment.band, self.experiment.pinned
        period = self._charted.period
        model = band.scenario.model
        series, usual = set(model.report.every_series), set(band.usual_series)
        counts = [name for name in self._charted.counts if name in series and name not in usual][:MOST_SERIES]
        new = [name for name in self._charted.new_cases if name in series][:MOST_SERIES]
        shared = [length for length in band.periods if pinned and length in pinned.periods]
        unit = band.scenario.params.time_unit
        return {
            "charted": self._charted._asdict(),
            "band": band.counts(counts),
            "equations": band.solved_counts(counts),
            "pinned": pinned and pinned.counts([*band.usual_series, *counts]),
            "reports": self._reports(band),
            "pinned_reports": pinned and self._reports(pinned),
            "periods": [{"length": one, "name": self.say(period_name(one, unit))} for one in shared or band.periods],
            "new_cases": {
                "band": band.new_cases(new, period),
                "equations": band.solved_new_cases(new, period),
                "pinned": pinned and pinned.new_cases(new, period),
            },
        }

    def _reports(self, band: Band) -> ReportBands | None:
        """The band's predicted reports, for the series whose data are on screen."""
        if not (reports := band.reports):
            return None
        shown = same_reports(band.scenario, self.experiment.live.scenario)
        return reports | {"bands": {name: reports["bands"][name] for name in shown}}
