"""python -m tools.compile_kernels   Fills the cache of kernels, as the lab does in the background when it starts.

CI does this before the tests. Otherwise their workers, and each lab that they start, compile the same kernels together.
"""

import time

from epimesa.dashboard.running.compiling import UNITS, compiler


def main() -> None:
    compiler.start()
    for unit in UNITS:
        while not compiler.is_ready(unit):
            time.sleep(0.1)


if __name__ == "__main__":
    main()
