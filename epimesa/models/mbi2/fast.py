"""MBI-2's fast engine."""

from collections.abc import Iterator, Sequence

import numpy as np

from epimesa.core.draws import purpose_codes
from epimesa.core.engine import WORK_PER_CALL
from epimesa.core.vectors import BLOCK, byte_array
from epimesa.models.mbi2 import kernels
from epimesa.models.mbi2.parameters import MBI2Parameters
from epimesa.models.sir.fast import FastSweep
from epimesa.models.sir.parameters import REPORT
from epimesa.models.sir.rules import SIRKeys


class FastMBI2(FastSweep[MBI2Parameters]):
    def __init__(self, params: MBI2Parameters, seed: int, threads: int = 1) -> None:
        super().__init__(params, seed)
        self.people = kernels.MBI2People(
            tally=self.tally,
            state=self.state,
            quarantined=self.quarantined,
            met_after_turn=byte_array(self.size),
            dying=np.empty(len(self.state) // BLOCK, np.uint64),
            cases=np.empty(self.size, np.uint32),
            spreaders=np.empty(kernels.SPREADERS_AT_ONCE, np.uint32),
            met=np.empty(kernels.SPREADERS_AT_ONCE, np.uint32),
            may_infect=np.empty(kernels.SPREADERS_AT_ONCE, np.uint32),
        )

    def retune(self, params: MBI2Parameters) -> None:
        self.settings = kernels.MBI2Settings(
            size=self.size,
            beta=params.beta,
            gamma=params.gamma,
            mu=params.mu,
            vaccination=params.vaccination,
            quarantine=params.quarantine,
            until_eradicated=params.until_eradicated,
        )

    def advance(self, rows: np.ndarray) -> int:
        return kernels.advance(self.people, self.assignment.contacts, self.settings, self.keys, rows)

    @classmethod
    def whole_runs(cls, params: MBI2Parameters, seeds: Sequence[int]) -> Iterator[np.ndarray] | None:
        plain = params.structure.kind == "mixed" and not params.named_cases
        return cls(params, seeds[0])._whole_runs(params, seeds) if plain else None

    def _whole_runs(self, params: MBI2Parameters, seeds: Sequence[int]) -> Iterator[np.ndarray]:
        _, infected, immune = params.first_counts
        runs = kernels.Runs(
            seeds=np.array(seeds),
            purposes=purpose_codes(SIRKeys),
            keys=np.array(self.keys),
            infected=infected,
            immune=immune,
            steps=params.steps,
            blank=REPORT.blank_tally,
            finals=np.empty(len(seeds), self.tally.dtype),
        )
        done = 0
        steps = max(1, WORK_PER_CALL // max(self.size, 100))
        while done < len(seeds):
            before = done
            done = kernels.run_on(self.people, self.assignment.contacts, self.settings, runs, done, steps)
            yield runs.finals[before:done]
