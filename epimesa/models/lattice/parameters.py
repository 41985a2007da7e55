import re
from typing import Literal

from epimesa.core.errors import InputError
from epimesa.core.parameters import MOST_STEPS, TIME_UNITS, Parameters, declare, share
from epimesa.core.report import BLUE, GREEN, SKY, VERMILION, Chart, Column, Report
from epimesa.models.first_cases import first_cases_parameter, rows_named


def directions(count: int) -> list[tuple[int, int]]:
    """The nearest `count` sites as (dx, dy). The second half are the opposites of the first, in order."""
    ahead = [(dx, dy) for dy in range(5) for dx in range(-4, 5) if (dy, dx) > (0, 0)]
    ahead.sort(key=lambda step: (step[0] ** 2 + step[1] ** 2, -step[0]))  # six take one diagonal: triangular
    return ahead[: count // 2] + [(-dx, -dy) for dx, dy in ahead[: count // 2]]


class LatticeParameters(Parameters):
    revision = 2
    bytes_each = 36

    beta: float = share(
        0.05,
        "β, chance of infection",
        "ρ: chance of infection per infected contact per unit of time.",
        slider=(0, 0.5, 0.005),
        live=True,
        front=True,
    )
    initial_immune: float = share(0, "Vaccination", "C: share immune at the start.", front=True)
    quarantine: float = share(0, "Quarantine", "Chance that a new case infects nobody.", live=True, front=True)
    side: int = declare(100, "Side", "The lattice is side × side, a torus.", low=3, high=46_000, slider=(10, 1000, 10))
    max_neighbours: Literal[4, 6, 8, 12, 20, 24, 28, 36, 44, 48, 56, 60] = declare(
        4, "Most neighbours", "z_m: nearest sites that can be contacts; 6 is a triangular lattice."
    )
    mean_neighbours: float = declare(
        4, "Mean neighbours", "⟨z⟩: mean number of mutual, random links.", high=60, slider=(0, 12, 0.1)
    )
    degree_histogram: str | None = declare(
        None,
        "Histogram of neighbours",
        "In place of the mean: weights of 0, 1, 2… neighbours, such as 0 0 1 2 1.",
    )
    infectious_period: float = declare(
        60,
        "Infectious period",
        "Ts: time until a case is removed.",
        unit=TIME_UNITS,
        positive=True,
        high=1e6,
        slider=(1, 200, 1),
        live=True,
    )
    swaps: float = declare(
        0,
        "Swaps",
        "Nd: random pairs who trade places per unit of time.",
        unit="per time unit",
        high=1e6,
        slider=(0, 100, 1),
        live=True,
    )
    period: float = declare(
        1, "Step length", "T: units of time per step.", unit=TIME_UNITS, low=0.01, high=1000, slider=(1, 20, 1)
    )
    initial_cases: int = declare(
        1, "Number of first cases", "The first is at the centre, others at random.", slider=(1, 100, 1)
    )
    first_cases: str | None = first_cases_parameter("sites from 0, row by row")
    duration: float | None = declare(
        None, "Duration", "If not given: until the outbreak ends.", unit=TIME_UNITS, positive=True, live=True
    )

    def derive(self) -> dict[str, object]:
        weights = self.histogram
        self.named_cases = rows_named(self.first_cases, range(self.size))
        if not weights:
            return {}
        return {"mean_neighbours": sum(degree * weight for degree, weight in enumerate(weights))}

    def check(self) -> None:
        if self.mean_neighbours > self.max_neighbours + 1e-9:
            raise InputError("mean_neighbours cannot pass max_neighbours, which is {most}.", most=self.max_neighbours)
        if self.side < (least := 2 * max(map(max, directions(self.max_neighbours))) + 1):
            raise InputError("side must be at least {least} for this many neighbours.", least=least)
        if self.infectious_steps < 1:
            raise InputError("A step cannot be longer than a case lasts. Lower period, or raise infectious_period.")
        if self.initial_cases > self.size:
            raise InputError("initial_cases cannot pass the number of sites, {size:,}.", size=self.size)

    def correction(self, since: int, times: list[float]) -> str | None:
        rounded = since < 2 and not self.infectious_steps.is_integer()
        return "its infectious period was rounded up to whole steps" if rounded else None

    @property
    def infectious_steps(self) -> float:
        return round(self.infectious_period / self.period, 6)

    @property
    def histogram(self) -> list[float]:
        if self.degree_histogram is None:
            return []
        words = re.split(r"[\s,;]+", self.degree_histogram.strip("[] "))
        weights = [float(word) if re.fullmatch(r"\d{1,12}(\.\d*)?|\.\d+", word) else -1 for word in words]
        if min(weights) < 0 or not sum(weights) or len(weights) > self.max_neighbours + 1:
            raise InputError(
                "degree_histogram takes up to {count} weights, for 0 to max_neighbours neighbours, such as 0 0 1 2 1.",
                count=self.max_neighbours + 1,
            )
        return [weight / sum(weights) for weight in weights]

    @property
    def size(self) -> int:
        return self.side**2

    @property
    def step_length(self) -> float:
        return self.period

    @property
    def end_time(self) -> float:
        return self.duration or (MOST_STEPS - 1) * self.period


REPORT = Report(
    states=(
        Column("susceptible", "Susceptible", SKY),
        Column("infected", "Infected", VERMILION),
        Column("removed", "Removed", GREEN),
        Column("immune", "Immune", BLUE),
    ),
    outcomes=(
        Column("cases", "Cases", in_series=True),
        Column("peak_infected", "Peak of infected"),
        Column("peak_time", "Time of the peak", whole=False),
    ),
    charts=(Chart("Population", ("susceptible", "infected", "removed", "immune")), Chart("Infected", ("infected",))),
)
