from epimesa.core.parameters import declare, share
from epimesa.models.sir.parameters import SIRParameters, transmission_rate


class MBI2Parameters(SIRParameters):
    time_unit = "steps"
    bytes_each = 8

    beta: float = transmission_rate(3.5, 10, "Infecting contacts that a case makes in each step.", "a step")
    vaccination: float = share(
        0,
        "Vaccination",
        "Chance in each step that a susceptible is made immune.",
        slider=(0, 1, 0.005),
        live=True,
        front=True,
    )
    gamma: float = share(1 / 3, "γ, recovery", "Chance in each step that a case recovers.", live=True)
    mu: float = share(
        1 / 60,
        "μ, births and deaths",
        "Chance in each step of being replaced by a susceptible newborn.",
        slider=(0, 0.1, 0.001),
    )
    duration: float = declare(
        300, "Duration", "How long the run lasts.", positive=True, unit="steps", slider=(10, 1000, 10), live=True
    )

    @property
    def step_length(self) -> float:
        return 1.0
