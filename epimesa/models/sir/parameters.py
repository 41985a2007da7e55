from typing import Literal, TypeVar

from epimesa.core.errors import InputError
from epimesa.core.parameters import TIME_UNITS, cases_from_share, declare, headcount, population_size, share
from epimesa.core.report import GREEN, SKY, VERMILION, Chart, Column, Report
from epimesa.models.first_cases import first_cases_parameter, rows_named
from epimesa.networks.structure import ContactParameters, network_parameter

PER_TIME = "per time unit"


def transmission_rate(default: float, slider_top: float, help: str, unit: str = PER_TIME) -> float:
    return declare(
        default,
        "β, transmission",
        help,
        high=10_000,
        unit=unit,
        slider=(0, slider_top, 0.05),
        live=True,
        front=True,
    )


def recovery_rate(default: float, slider_top: float) -> float:
    help = "Rate of recovery: one over the mean infectious period."
    return declare(default, "γ, recovery", help, high=10_000, unit=PER_TIME, slider=(0, slider_top, 0.01), live=True)


def replacement_rate(default: float) -> float:
    help = "Rate of death; each death is replaced by a susceptible newborn."
    return declare(default, "μ, births and deaths", help, high=10_000, unit=PER_TIME, slider=(0, 0.1, 0.001))


def infected_at_start(default: float) -> float:
    help = "Share infected at the start: at least one individual, unless it is 0."
    return share(default, "Infected at the start", help, slider=(0, 0.2, 0.0005))


def stop_when_eradicated(default: bool) -> bool:
    return declare(default, "Stop when eradicated", "End the run as soon as nobody is infected.")


class SIRParameters(ContactParameters):
    beta: float = transmission_rate(3.5, 10, "Rate at which a susceptible meets others. Meeting a case infects.")
    vaccination: float = declare(
        0,
        "Vaccination",
        "Rate at which susceptibles are made immune.",
        high=10_000,
        unit=PER_TIME,
        slider=(0, 1, 0.005),
        live=True,
        front=True,
    )
    quarantine: float = share(0, "Quarantine", "Chance that a new case infects nobody.", live=True, front=True)
    gamma: float = recovery_rate(1 / 3, 1)
    mu: float = replacement_rate(1 / 60)
    population: int = population_size(1000, "Individuals.")
    network: str = network_parameter()
    initial_infected: float = infected_at_start(0.01)
    first_cases: str | None = first_cases_parameter("the nodes of your network, or else individuals from 0")
    initial_immune: float = share(0, "Immune at the start", "Share immune at the start.")
    vaccination_strategy: Literal["random", "hubs", "acquaintance"] = declare(
        "random",
        "Who starts immune",
        "On a network: anyone, the highest degrees, or random neighbours of random individuals.",
    )
    initial_placement: Literal["random", "centre"] = declare(
        "random", "Where the first cases are", "On a grid: anywhere, or around the centre."
    )
    duration: float = declare(
        300, "Duration", "How long the run lasts.", positive=True, unit=TIME_UNITS, slider=(10, 1000, 10), live=True
    )
    until_eradicated: bool = stop_when_eradicated(False)

    def derive(self) -> dict[str, object]:
        derived = super().derive()
        own = self.structure.own
        self.named_cases = rows_named(self.first_cases, own.ids if own else range(self.population))
        return derived

    def check(self) -> None:
        if self.structure.kind == "pasture":
            raise InputError("Only brucellosis has a pasture. For a grid, use network=moore.")
        if not self.named_cases and self.initial_infected + self.initial_immune > 1 + 1e-9:
            raise InputError("initial_infected and initial_immune add up to more than 1. Lower one of them.")
        if self.vaccination_strategy != "random" and not self.structure.has_links:
            raise InputError("This vaccination_strategy needs a network. Set one, such as network=ba:m=4.")
        if self.initial_placement == "centre" and not self.structure.grid:
            raise InputError("Only a grid has a centre. Set network=moore, or initial_placement=random.")

    @property
    def first_counts(self) -> tuple[int, int, int]:
        """Susceptible, infected and immune."""
        infected = len(self.named_cases) or cases_from_share(self.initial_infected, self.population)
        immune = min(headcount(self.initial_immune, self.population), self.population - infected)
        return self.population - infected - immune, infected, immune

    @property
    def course(self) -> tuple[float, float, float]:
        """Mean incubation, share of recoveries that give immunity, and rate of waning."""
        return 0.0, 1.0, 0.0


SIR = TypeVar("SIR", bound=SIRParameters)  # the parameters of any one of the SIR models

REPORT = Report(
    states=(
        Column("susceptible", "Susceptible", SKY),
        Column("infected", "Infected", VERMILION),
        Column("recovered", "Recovered", GREEN),
    ),
    outcomes=(
        Column("cases", "Cases", in_series=True),
        Column("peak_infected", "Peak of infected"),
        Column("peak_time", "Time of the peak", whole=False),
        Column("eradication_time", "Time to eradication", whole=False),
    ),
    charts=(Chart("Population", ("susceptible", "infected", "recovered")), Chart("Infected", ("infected",))),
    phase_plane=("susceptible", "infected"),
)
