"""About how long a model takes to compile, and to run on the agents engine."""

from typing import NamedTuple

from epimesa.core.parameters import Parameters

SECONDS_PER_LINK = 5e-6


class Costs(NamedTuple):
    """In seconds of one core, at the model's defaults. They help to choose an engine, and change no result."""

    compiling: float = 0  # the fast engine, without the rules that the agents engine compiles too
    each_agent: float = 0  # to build it, and for its events in continuous time
    each_agent_step: float = 0

    def on_agents(self, params: Parameters) -> float:
        """The seconds that one run takes on the agents engine."""
        return params.size * (self.each_agent + params.steps * self.each_agent_step) + params.links * SECONDS_PER_LINK
