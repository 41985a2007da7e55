from epimesa.core.errors import InputError
from epimesa.core.parameters import declare
from epimesa.models.sir.parameters import SIRParameters


class MBIParameters(SIRParameters):
    bytes_each = 27

    dt: float = declare(0.1, "Step length", "Time that a step takes.", low=1e-6, high=1000, slider=(0.01, 1, 0.01))

    def check(self) -> None:
        super().check()
        for name in ("beta", "vaccination"):
            if getattr(self, name) * self.dt > 1 + 1e-12:
                raise InputError(
                    "{name} × dt is a chance, so it cannot pass 1. Lower {name} to {most:g}, or dt to {step:g}.",
                    name=name,
                    most=1 / self.dt,
                    step=1 / getattr(self, name),
                )

    @property
    def step_length(self) -> float:
        return self.dt
