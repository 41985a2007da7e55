import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Unpack

from epimesa.core.errors import InputError, Text
from epimesa.core.notation import split_options
from epimesa.core.parameters import Details, declare, population_size, share
from epimesa.core.report import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, Chart, Column, Report
from epimesa.models.brucellosis.register import Register, matched_to, read_register
from epimesa.models.first_cases import first_cases_parameter, rows_named
from epimesa.networks.structure import ContactParameters, network_parameter, read_structure

LONGEST_SWEEP = 0.1  # years: the study's step
COARSE_CHANCE = 0.25  # A greater chance of an event in one sweep brings a warning.


def _years(default: float, label: str, help: str, slider_top: float, **details: Unpack[Details]) -> float:
    usual: Details = {"low": 0.001, "high": 1e6, "unit": "years", "slider": (0.05, slider_top, 0.05)}
    return declare(default, label, help, **(usual | details))


def _at_start(stage: str) -> float:
    return share(
        0.05,
        f"{stage} at the start",
        "Share of the herd: at least one cow, unless it is 0. A register's status column replaces it.",
    )


class BrucellosisParameters(ContactParameters):
    time_unit = "years"
    revision = 2
    lasts = "years"
    bytes_each = 50

    beta: float = share(
        0.0798,
        "β, chance of infection",
        "Chance that a contact with a seropositive cow infects.",
        slider=(0, 0.5, 0.001),
        live=True,
        front=True,
    )
    vaccination: float = share(
        0, "Vaccination", "Chance that a susceptible is vaccinated in a round.", live=True, front=True
    )
    quarantine: float = share(0, "Quarantine", "Share of seropositive cows kept apart.", live=True, front=True)
    culling: float = share(
        0, "Test and remove", "Share tested each round; positives are replaced.", live=True, front=True
    )
    vaccination_interval: float = _years(
        0.1, "Between vaccination rounds", "0.1 is the study's continuous vaccination, 1 a yearly pulse.", 2, live=True
    )
    calf_vaccination: float = share(0, "Calf vaccination", "Share of newborns vaccinated.", live=True)
    efficacy: float = share(1, "Vaccine efficacy", "Chance that a dose protects.", live=True)
    test_interval: float = _years(1, "Between test rounds", "Time from one round of tests to the next.", 5, live=True)
    test_sensitivity: float = share(1, "Test sensitivity", "Chance that a seropositive cow tests positive.", live=True)
    target_prevalence: float = share(
        0.02, "Target prevalence", "time_to_target is when prevalence first falls below this.", slider=(0, 0.2, 0.005)
    )
    population: int = population_size(1700, "Cows in the herd.")
    herd: str | None = declare(
        None,
        "Herd register",
        "A CSV or Excel register of the starting herd, which also sets the population.",
        file=True,
    )
    network: str = network_parameter("pasture")
    network_contacts: Literal["auto", "thinned", "neighbours"] = declare(
        "auto",
        "Contacts on a network",
        "thinned: a meeting counts only along a link; neighbours: cows meet their neighbours; "
        "auto: thinned for a generator, neighbours for your own network.",
    )
    years: float = _years(20, "Duration", "How long the run lasts.", 100, slider=(1, 100, 1), live=True)
    lifespan: float = _years(8, "Lifespan", "Mean time in the herd.", 20)
    latent_period: float = _years(5 / 3, "Latent period", "Mean time in a latent stage.", 5, live=True)
    infectious_period: float = _years(1 / 6, "Infectious period", "Mean time in an infectious stage.", 2, live=True)
    initial_l1: float = _at_start("L1")
    initial_i1: float = _at_start("I1")
    initial_l2: float = _at_start("L2")
    initial_i2: float = _at_start("I2")
    first_cases: str | None = first_cases_parameter("ids in your register or network, or else cows from 1")
    contact_rate: float = declare(
        10, "Contacts", "Contacts that a cow has in a year.", high=10_000, unit="a year", slider=(0, 50, 1), live=True
    )
    beta_variation: float = declare(
        0,
        "Variation in β",
        "Coefficient of variation of a lognormal multiplier of each cow's chance of being infected.",
        high=10,
        slider=(0, 3, 0.1),
    )
    latent_infectivity: float = share(
        1, "Infectivity when latent", "Relative to infectious cows; Amaku's equations have 0.", live=True
    )
    vertical_transmission: float = share(0, "Vertical transmission", "ρ: chance that a latent dam's calf is infected.")
    abortion: float = share(0, "Abortion", "α: chance that a latent primiparous cow loses her calf.")
    move_rate: float = declare(
        10, "Moves", "On a pasture: moves that a cow makes in a year.", high=10_000, unit="a year", slider=(0, 50, 1)
    )
    dt: float = _years(
        0.1,
        "Step length",
        "Time that a step takes. The herd is swept at least every 0.1 years.",
        1,
        low=1e-5,
        high=1,
        slider=(0.01, 0.5, 0.01),
    )

    register: Register | None  # read from the file that `herd` names

    def derive(self) -> dict[str, object]:
        register = None
        if self.herd is not None:
            if not isinstance(self.herd, str):
                raise InputError("herd must be the path of a CSV or Excel file.")
            path, options = split_options(self.herd)
            register = read_register(Path(path), options)
        structure = read_structure(self.network, len(register.ids) if register else self.population)
        self.register = register
        self.structure = matched_to(structure, register) if register else structure
        self.named_cases = rows_named(self.first_cases, self.ids)
        return {"population": self.structure.size}

    def check(self) -> None:
        if sum(self.initial_shares) > 1 + 1e-9:
            raise InputError("The four initial shares add up to more than 1. Lower some of them.")

    @property
    def initial_shares(self) -> tuple[float, ...]:
        return self.initial_l1, self.initial_i1, self.initial_l2, self.initial_i2

    @property
    def random_shares(self) -> tuple[float, ...]:
        """The shares to infect at random: none, if `first_cases` or the register says who is infected."""
        return () if self.named_cases or (self.register and self.register.has_status) else self.initial_shares

    @property
    def ids(self) -> Sequence[str] | range:
        if self.register:
            return self.register.ids
        if self.structure.own:
            return self.structure.own.ids
        return range(1, self.structure.size + 1)

    @property
    def thinned(self) -> bool:
        thinned = not self.structure.own if self.network_contacts == "auto" else self.network_contacts == "thinned"
        return thinned and self.structure.has_links

    @property
    def step_length(self) -> float:
        return self.dt / self.parts

    @property
    def parts(self) -> int:
        """A long step is split into sweeps. One long sweep would put all its vaccinations before its contacts."""
        return math.ceil(self.dt / LONGEST_SWEEP - 1e-9)

    @property
    def steps_per_row(self) -> int:
        return self.parts

    def correction(self, since: int, times: list[float]) -> str | None:
        return "a step of more than 0.1 years was one sweep of the herd" if since < 2 and self.parts > 1 else None

    def warnings(self) -> list[Text]:
        fastest = max(1 / self.lifespan, self.beta * self.contact_rate)
        if fastest * self.step_length <= COARSE_CHANCE:
            return []
        return [
            Text(
                "Cows are infected or replaced so fast that updating the herd every {length:.3g} years is inaccurate. "
                "Use dt={dt:.1g} or less.",
                length=self.step_length,
                dt=COARSE_CHANCE / 5 / fastest,
            )
        ]


REPORT = Report(
    states=(
        Column("susceptible", "Susceptible", SKY),
        Column("vaccinated", "Vaccinated", BLUE),
        Column("latent_primiparous", "Latent primiparous", GREEN),
        Column("infectious_primiparous", "Infectious primiparous", PURPLE),
        Column("latent_multiparous", "Latent multiparous", ORANGE),
        Column("infectious_multiparous", "Infectious multiparous", VERMILION),
    ),
    totals=(Column("seropositive", "Seropositive", BLACK),),
    outcomes=(
        Column("prevalence", "Prevalence", whole=False),
        Column("cases", "Cases", in_series=True),
        Column("doses", "Doses"),
        Column("culled", "Culled"),
        Column("abortions", "Abortions"),
        Column("eradication_time", "Time to eradication", whole=False),
        Column("time_to_target", "Time to the target", whole=False),
        Column("doses_to_target", "Doses until the target", whole=False),
        Column("culled_to_target", "Culled until the target", whole=False),
    ),
    charts=(
        Chart("Herd", ("susceptible", "vaccinated", "seropositive")),
        Chart(
            "Stages", ("latent_primiparous", "infectious_primiparous", "latent_multiparous", "infectious_multiparous")
        ),
    ),
    prevalence="seropositive",
)
