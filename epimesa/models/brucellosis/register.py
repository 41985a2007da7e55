"""A herd register as the starting herd: each cow's stage, and her node in a network."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.models.brucellosis.states import I1, I2, L1, L2, SUSCEPTIBLE, VACCINATED
from epimesa.networks.structure import Structure
from epimesa.reading.account import Account
from epimesa.reading.ids import id_key, with_nearest
from epimesa.reading.options import Options
from epimesa.reading.register import NEGATIVE, POSITIVE, read_animals
from epimesa.reading.remembered import remembered

MULTIPAROUS_FROM = 3  # years: a positive cow of this age, or of unknown age, starts multiparous
_WORDS = {
    "vaccinated": "v vaccinated vacinada vacinado",
    "infectious": "infectious infecciosa",
    "L1": "l1 latent_primiparous latente_primipara primipara_latente",
    "I1": "i1 infectious_primiparous infecciosa_primipara primipara_infecciosa",
    "L2": "l2 latent_multiparous latente_multipara multipara_latente",
    "I2": "i2 infectious_multiparous infecciosa_multipara multipara_infecciosa",
}


@dataclass(frozen=True, eq=False)
class Register:
    ids: tuple[str, ...]
    states: np.ndarray
    has_status: bool
    ages: np.ndarray  # NaN where unknown
    multipliers: np.ndarray
    account: Account


@remembered
def read_register(path: Path, options: Options) -> Register:
    cows = read_animals(path, options, _WORDS, Text("negative, positive, vaccinated, L1, I1, L2 or I2"))
    statuses = np.full(len(cows.ids), NEGATIVE) if cows.statuses is None else cows.statuses
    young = cows.ages < MULTIPAROUS_FROM
    stages: dict[str, np.ndarray | int] = {
        NEGATIVE: np.where(cows.vaccinated, VACCINATED, SUSCEPTIBLE),
        POSITIVE: np.where(young, L1, L2),
        "infectious": np.where(young, I1, I2),
        "vaccinated": VACCINATED,
        "L1": L1,
        "I1": I1,
        "L2": L2,
        "I2": I2,
    }
    states = np.select([statuses == name for name in stages], list(stages.values())).astype(np.uint8)
    cows.account.lead(
        Text(
            "{file}: {count:,} animals, {positive:,} seropositive and {vaccinated:,} vaccinated.",
            file=path.name,
            count=len(states),
            positive=int((states >= L1).sum()),
            vaccinated=int((states == VACCINATED).sum()),
        )
    )
    return Register(
        ids=cows.ids,
        states=states,
        has_status=cows.statuses is not None,
        ages=cows.ages,
        multipliers=cows.multipliers,
        account=cows.account,
    )


def matched_to(structure: Structure, register: Register) -> Structure:
    """The user's network with a node for each row of the register. Animals that it lacks have no links."""
    links = structure.own
    if links is None:
        return structure
    rows = {id_key(name): row for row, name in enumerate(register.ids)}
    if unknown := [name for name in links.ids if id_key(name) not in rows]:
        message = Text(
            "The network has {count:,} ids that are not in {file}, such as {name!r}. Use the same ids in both.",
            count=len(unknown),
            file=register.account.file,
            name=clipped(unknown[0]),
        )
        raise InputError(with_nearest(message, unknown[0], register.ids))
    row_of = np.array([rows[id_key(name)] for name in links.ids], np.int32)
    if len(set(row_of)) < len(row_of):
        raise InputError("Some ids in the network differ only by letter case. Use the same ids as the register.")
    unlinked = Text("Animals not in it: {count:,}.", count=len(rows) - links.size)
    account = replace(links.account, notes=[*links.account.notes, unlinked])
    renumbered = replace(
        links,
        size=len(rows),
        ids=register.ids,
        account=account,
        sources=row_of[links.sources],
        targets=row_of[links.targets],
    )
    return Structure("own", len(rows), own=renumbered)
