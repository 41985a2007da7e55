"""python -m tools.pythons oldest|newer   Prints the path of one of the two Pythons that the checks use."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

# The oldest gets Mesa 3.3, and a newer one gets Mesa 3.5.
VERSIONS = {"oldest": ("3.11",), "newer": ("3.13", "3.12")}


def find_python(which: str) -> str:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for version in VERSIONS[which]:
        candidates = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
        for candidate in filter(None, candidates):
            # pyenv puts a command on the PATH for every version, but only the chosen ones start.
            if subprocess.run([candidate, "-c", ""], capture_output=True).returncode == 0:
                return str(candidate)
    sys.exit(f"Error: this check needs Python {' or '.join(VERSIONS[which])}.")


if __name__ == "__main__":
    print(find_python(sys.argv[1]))
