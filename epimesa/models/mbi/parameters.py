from decimal import ROUND_DOWN, Context
from typing import Literal

from epimesa.core.errors import InputError
from epimesa.core.parameters import TIME_UNITS, declare
from epimesa.models.sir.parameters import SIRParameters


class MBIParameters(SIRParameters):
    revision = 2
    former_values = {"clocks": "study"}
    bytes_each = 31

    dt: float = declare(
        0.1, "Step length", "Time that a step takes.", unit=TIME_UNITS, low=1e-6, high=1000, slider=(0.01, 1, 0.01)
    )
    clocks: Literal["exact", "study"] = declare(
        "exact",
        "Clocks",
        "exact: the means are 1/γ and 1/μ at any dt; study: as printed, rounded up to whole steps "
        "and a quarter of the mean old at the start.",
    )

    def check(self) -> None:
        super().check()
        rates = {"beta": self.beta, "vaccination": self.vaccination}
        if self.clocks == "exact":
            rates["(gamma + mu)"] = self.gamma + self.mu
        for name, rate in rates.items():
            if rate * self.dt > 1 + 1e-12:
                raise InputError(
                    "{name} × dt is a chance, so it cannot pass 1. Lower {name} to {most:g}, or dt to {step:g}.",
                    name=name,
                    most=_rounded_down(1 / self.dt),
                    step=_rounded_down(1 / rate),
                )

    def correction(self, since: int, times: list[float]) -> str | None:
        wrong = "its clocks were rounded up and began a quarter spent, as clocks=study still has them"
        return wrong if since < 2 and self.clocks == "exact" else None

    @property
    def step_length(self) -> float:
        return self.dt


def _rounded_down(limit: float) -> float:
    """Round down to three digits, so that the advice can be typed in as it is."""
    return float(Context(3, ROUND_DOWN).create_decimal(f"{limit:.12g}"))
