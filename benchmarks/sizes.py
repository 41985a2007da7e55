"""How large a benchmark's job is, and whether other programs take part.

CI starts every benchmark with `--toy --no-peers`, to see that it still runs. So give each large number a toy value:

    population = sized(1_000_000, toy=1000)

`by_turns` and `compete` make a single round of a toy run by themselves. Start another program only if `WITH_PEERS`.
"""

import os
from typing import TypeVar

Size = TypeVar("Size")
# The command puts its options in the environment, so that a benchmark's own processes have them too.
IS_TOY = "EPIMESA_BENCHMARKS_TOY" in os.environ
WITH_PEERS = "EPIMESA_BENCHMARKS_NO_PEERS" not in os.environ


def sized(full: Size, *, toy: Size) -> Size:
    return toy if IS_TOY else full
