"""Seeds that people can read, and that survive a spreadsheet."""

import numbers
import re
import secrets

import numpy as np

from epimesa.core.errors import InputError, clipped

# Spreadsheets show twelve digits or more as 1.23E+11, and save them so.
SEEDS = 10**11
LARGEST_SEED = 2**63 - 1
_STRIDE = 61_803_398_871  # shares no factor with SEEDS, so replicates never share a seed


def as_seed(source: object) -> int:
    """A seed from a whole number, from one of NumPy's generators or seed sequences, or afresh from None."""
    if source is None:
        return secrets.randbelow(SEEDS)
    if isinstance(source, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | list | tuple):
        return int(np.random.default_rng(source).integers(SEEDS))
    if isinstance(source, float) and source.is_integer():  # as pandas hands it back from a row
        source = int(source)
    if isinstance(source, str) and re.fullmatch(r"\s*[0-9]{1,19}\s*", source):
        source = int(source)
    if not isinstance(source, numbers.Integral) or int(source) < 0:
        raise InputError("A seed is a whole number from 0 up, not {value!r}.", value=clipped(source))
    return int(source) % (LARGEST_SEED + 1)


def replicate_seed(seed: int, run: int) -> int:
    """Run 0 has the seed itself, so any row's seed replays that row."""
    return seed if run == 0 else (seed + run * _STRIDE) % SEEDS
