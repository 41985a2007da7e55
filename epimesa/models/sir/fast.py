"""What the fast engines of the sweeping SIR models share."""

import numpy as np

from epimesa.core.draws import make_keys
from epimesa.core.engine import FastEngine, Picture
from epimesa.models.sir import rules
from epimesa.models.sir.parameters import REPORT, SIR


class FastSweep(FastEngine[SIR]):
    catching = False  # whether the susceptibles, rather than the cases, make the contacts

    def __init__(self, params: SIR, seed: int, threads: int = 1) -> None:
        self.size = params.population
        self.keys = make_keys(rules.SIRKeys, seed)
        self.assignment = params.structure.assign_nodes(seed, catching=self.catching)
        self.state, self.quarantined = rules.first_states(params, self.assignment, self.keys)
        self.tally = REPORT.blank_tally.copy()
        self.retune(params)
        rules.take_census(self.tally, self.state, self.size, params.step_length, params.until_eradicated)

    def individuals(self) -> dict[str, np.ndarray]:
        return {"state": self.state[: self.size], "quarantined": self.quarantined[: self.size].view(bool)}

    def picture(self) -> Picture:
        return self.assignment.picture(self.state[: self.size], self.quarantined[: self.size])
