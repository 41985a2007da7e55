"""A project: all that a user has made in the lab, as one value. Browsers and archives store it as JSON.

It names each file's content by its SHA-256 digest, and holds none of the content.
"""

import hashlib
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, JsonValue, ValidationError

from epimesa.core.errors import InputError, clipped
from epimesa.core.formats import read_format

FORMAT = 1
MOST_FITS = 20
MOST_FILES = 100


def plain_name(path: object) -> str:
    """A file's name with no folder, and nothing that some system would refuse."""
    last = re.split(r"[\\/]", str(path))[-1]
    return re.sub(r'[\x00-\x1f:*?"<>|]', "_", last)[-80:].strip(". ") or "file"


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _already_plain(name: str) -> str:
    if name != plain_name(name):
        raise ValueError
    return name


FileName = Annotated[str, AfterValidator(_already_plain)]
Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Files = Annotated[dict[FileName, Digest], Field(max_length=MOST_FILES)]


class _Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def updated(self, **parts: object) -> Self:
        return self.model_copy(update=parts)


class Inputs(_Value):
    """All that decides a run."""

    scenario: str  # a scenario file's text, which names its files without their folders
    files: Files = {}  # the shipped examples' files are left out
    subclass: str = ""  # the name of the user's Python class, if it has one


class Waiting(_Value):
    """What the user asked for, and cannot run until a file or an option is supplied."""

    text: str = ""  # of a scenario or a model; with none, it is the project's own scenario
    name: str = ""  # of that text's file
    is_edit: bool = False  # the text is an edit of the project's model, and keeps its settings
    settings: dict[str, str] = {}  # parameters that name files, with their options


class Followed(_Value):
    """The file that the lab was started with, as it was when the project last read it."""

    source: Digest  # of its path
    inputs: Inputs


class Draft(_Value):
    """A model's text that has not been applied."""

    name: str
    text: str


class FitRequest(_Value):
    free: dict[str, tuple[str, str]]
    observe: str
    reporting: str
    method: str


class ParameterEstimate(_Value):
    name: str
    values: tuple[float | str | None, float | str | None, float | str | None]  # the median, and the 90% interval


class FitWords(_Value):
    why: str  # the reason for the choice of method
    time_label: str
    warnings: list[str]


class FitSummary(_Value):
    method: str
    simulations: int
    series: str
    times: list[float]
    values: list[float]
    band: list[float | None]  # its low edge, then its median, then its high edge
    estimates: list[ParameterEstimate]
    en: FitWords
    pt: FitWords


class FinishedFit(_Value):
    inputs: Inputs  # its files include the data
    data: str  # the series' file, with its options
    request: FitRequest
    fitted: Inputs
    summary: FitSummary


class Project(_Value):
    format: Literal[1] = 1
    name: str = ""
    draft: Draft | None = None
    choices: dict[str, JsonValue] = {}  # of what the page shows; they change no result
    inputs: Inputs | None = None  # None until a model is open
    scenario_name: str = ""  # of the shipped scenario, while the inputs are unchanged from it
    over_draws: bool = False
    files: Files = {}  # the latest of each name, whether or not it is in use
    observed: str = ""  # a series' file, with its options
    waiting: Waiting | None = None
    pinned: Inputs | None = None
    fits: Annotated[tuple[FinishedFit, ...], Field(max_length=MOST_FITS)] = ()
    followed: Followed | None = None

    @property
    def all_inputs(self) -> list[Inputs]:
        own = [self.inputs, self.pinned, self.followed.inputs if self.followed else None]
        return [*filter(None, own), *(inputs for fit in self.fits for inputs in (fit.inputs, fit.fitted))]

    @property
    def all_files(self) -> list[tuple[str, str]]:
        """Each name and digest. A pin or a fit may hold an earlier file of the same name."""
        earlier = (file for inputs in self.all_inputs for file in inputs.files.items())
        return sorted({*self.files.items(), *earlier})


def read_project(given: object) -> Project:
    """A project from parsed JSON. The caller puts the file's name before any error's message."""
    if isinstance(given, dict):
        read_format(given.get("format"), FORMAT)
    try:
        return Project.model_validate(given)
    except ValidationError as error:
        location = clipped(".".join(map(str, error.errors()[0]["loc"])) or "project")
        raise InputError("it is damaged, at {location!r}. Use another copy of it.", location=location) from None
