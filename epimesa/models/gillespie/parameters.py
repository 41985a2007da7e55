from dataclasses import replace

from epimesa.core.parameters import TIME_UNITS, declare, population_size, share
from epimesa.core.report import ORANGE, Chart, Column
from epimesa.models.sir import parameters as sir

ENDEMIC_DURATION = 100.0
OPEN_ENDED_STEPS = 10_000_000


class GillespieParameters(sir.SIRParameters):
    revision = 2
    continuous = True
    bytes_each = 26

    beta: float = sir.transmission_rate(10, 30, "Infecting contacts that a case makes per unit of time.")
    gamma: float = sir.recovery_rate(4, 30)
    mu: float = sir.replacement_rate(0)
    population: int = population_size(10_000, "Individuals.")
    initial_infected: float = sir.infected_at_start(0.0005)
    duration: float | None = declare(  # type: ignore[assignment]
        None,
        "Duration",
        "If not given: until the outbreak ends, or 100 if the disease can last or the run goes on after eradication.",
        positive=True,
        unit=TIME_UNITS,
        live=True,
    )
    until_eradicated: bool = sir.stop_when_eradicated(True)
    incubation: float = declare(
        0,
        "Incubation",
        "Mean time from infection to being infectious; above 0 for SEIR.",
        unit=TIME_UNITS,
        slider=(0, 2, 0.01),
    )
    immunity: float = share(1, "Immunity", "Share of recoveries that give immunity; 0 for SIS.")
    waning: float = declare(
        0,
        "Waning",
        "Rate at which immunity is lost; above 0 for SIRS.",
        high=10_000,
        unit=sir.PER_TIME,
        slider=(0, 2, 0.01),
    )
    dt: float = declare(
        0.01,
        "Reporting interval",
        "Time between rows. It does not change the outbreak.",
        unit=TIME_UNITS,
        low=1e-6,
        high=1e6,
    )

    def correction(self, since: int, times: list[float]) -> str | None:
        if since < 2 and any(self.locate_time(time)[1] for time in [*times, self.end_time]):
            return "its changes and its end waited for the next row"
        if since < 2 and self.open_ended and 1e6 * self.dt < 100 * (1 / self.gamma + self.incubation):
            return "a run with no duration stopped after a million rows"
        return None

    @property
    def course(self) -> tuple[float, float, float]:
        return self.incubation, self.immunity, self.waning

    @property
    def step_length(self) -> float:
        return self.dt

    @property
    def open_ended(self) -> bool:
        may_last = self.mu or self.waning or self.immunity < 1 or not self.gamma or not self.until_eradicated
        return self.duration is None and not may_last

    @property
    def end_time(self) -> float:
        return OPEN_ENDED_STEPS * self.dt if self.open_ended else self.duration or ENDEMIC_DURATION


REPORT = replace(
    sir.REPORT,
    states=(
        *sir.REPORT.states,
        Column("exposed", "Exposed", ORANGE, when=lambda params: params.values["incubation"] > 0),
    ),
    charts=(
        Chart("Population", ("susceptible", "exposed", "infected", "recovered")),
        Chart("Infected", ("exposed", "infected")),
    ),
)
