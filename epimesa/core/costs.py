"""About how long a model takes to compile, and to run on the agents engine."""

from typing import NamedTuple

from epimesa.core.parameters import Parameters

SECONDS_PER_LINK = 5e-6


class Costs(NamedTuple):
    """In seconds of one core, at the model's defaults. Only their ratios matter much, and never to a result."""

    compiling: float = 0  # the fast engine, beyond the rules that the agents need too
    each_agent: float = 0  # to build it, and for its events in continuous time
    each_agent_step: float = 0

    def on_agents(self, params: Parameters) -> float:
        """For one run."""
        return params.size * (self.each_agent + params.steps * self.each_agent_step) + params.links * SECONDS_PER_LINK
