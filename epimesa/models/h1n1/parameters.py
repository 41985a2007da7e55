import math
from collections.abc import Sequence

from epimesa.core.parameters import Parameters, cases_from_share, declare, population_size, share
from epimesa.core.report import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, Chart, Column, Report
from epimesa.models.first_cases import first_cases_parameter, rows_named

STUDY_POPULATION, STUDY_WIDTH, STUDY_HEIGHT = 2000, 71, 51


class H1N1Parameters(Parameters):
    time_unit = "days"
    lasts = "days"
    bytes_each = 90

    beta: float = share(
        1, "β, chance of infection", "Chance that an hour near a contagious person infects.", live=True, front=True
    )
    vaccination: float = share(
        0, "Vaccination", "Doses in stock, as a share of those not ill at the start.", live=True, front=True
    )
    quarantine: float = share(
        0, "Quarantine", "Chance that a person is isolated on falling ill.", live=True, front=True
    )
    population: int = population_size(STUDY_POPULATION, "People in the world.", most=500_000_000)
    width: float | None = declare(
        None, "Width", "Of the world. If not given, 71, scaled with the population.", low=1, high=100_000
    )
    height: float | None = declare(
        None, "Height", "Of the world. If not given, 51, scaled with the population.", low=1, high=100_000
    )
    days: int = declare(
        100, "Duration", "How long the run lasts.", low=1, high=100_000, unit="days", slider=(10, 365, 5), live=True
    )
    initial_infected: float = share(
        0.05,
        "Infected at the start",
        "Share ill at the start: at least one person, unless it is 0. They count as cases.",
    )
    first_cases: str | None = first_cases_parameter("individuals from 0")
    radius: float = declare(
        0.1, "Radius of contagion", "How near a contagious person exposes.", high=1000, slider=(0, 1, 0.01)
    )
    mobility: float = share(0.5, "Mobility", "Chance of moving in an hour; lower it for distancing.", live=True)
    vaccination_pace: float = declare(
        0.05,
        "Pace of vaccination",
        "Rate at which an unvaccinated susceptible gets a dose: a 24th of it is the chance in an hour. "
        "1 reaches 64% of them in a day, and 24 all in an hour.",
        high=24,
        unit="a day",
        slider=(0, 1, 0.01),
        live=True,
    )
    vaccination_start: float = declare(
        0, "Start of vaccination", "Day of the first doses.", high=100_000, unit="days", slider=(0, 100, 1), live=True
    )
    efficacy: float = share(0.95, "Vaccine efficacy", "Chance that a dose protects.", live=True)
    lethality: float = share(0.03, "Lethality", "Chance that an illness ends in death.", live=True)

    def derive(self) -> dict[str, object]:
        """Sides that are not given keep the study's density."""
        area = self.population / STUDY_POPULATION * STUDY_WIDTH * STUDY_HEIGHT
        scale = math.sqrt(self.population / STUDY_POPULATION)
        width = self.width or (area / self.height if self.height else STUDY_WIDTH * scale)
        height = self.height or (area / width if self.width else STUDY_HEIGHT * scale)
        self.named_cases = rows_named(self.first_cases, range(self.population))
        return {"width": width, "height": height}

    @property
    def first_ill(self) -> Sequence[int]:
        """Who is ill at the start. Positions are random, so the lowest indices are as good as a random sample."""
        return self.named_cases or range(cases_from_share(self.initial_infected, self.population))

    @property
    def step_length(self) -> float:
        return 1 / 24

    @property
    def steps_per_row(self) -> int:
        return 24


REPORT = Report(
    states=(
        Column("susceptible", "Susceptible", SKY),
        Column("incubating", "Incubating", ORANGE),
        Column("infected", "Ill", VERMILION),
        Column("recovered", "Recovered", GREEN),
        Column("vaccine_immune", "Immune by vaccine", BLUE),
        Column("dead", "Dead", BLACK),
    ),
    totals=(Column("quarantined", "In quarantine", PURPLE), Column("cases", "Cases")),
    outcomes=(Column("peak_infected", "Peak of infected"), Column("peak_day", "Day of the peak")),
    latent=("incubating",),
    charts=(
        Chart("Population", ("susceptible", "incubating", "infected", "recovered", "dead")),
        Chart("Immunity", ("vaccine_immune", "recovered")),
    ),
)
