"""What the charts draw behind the run."""

from epimesa.dashboard.requests.tab import Answer, Tab


class Charting(Tab):
    def _curves(self) -> Answer:
        band, pinned = self.experiment.band, self.experiment.pinned
        return {
            "band": band.curves,
            "reports": band.reports,
            "equations": band.equations,
            "pinned": pinned and pinned.curves,
        }
