"""A user who does as the messages say: takes each advised option out of its message, and types it after the file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from epimesa import InputError
from epimesa.analysis import tracing
from epimesa.core.errors import Text
from epimesa.core.notation import join_options, split_options
from epimesa.reading.contact_matrix import read_contact_matrix
from epimesa.reading.networks.reader import read_network
from epimesa.reading.region.individuals import Terms
from epimesa.reading.region.reader import read_region
from epimesa.reading.register import read_animals
from epimesa.reading.series.reader import read_series

SIR = Terms(("susceptible", "infectious", "recovered"), ("calf", "cow"), ("vaccinated",), 1)
SXR, XYZ, SLAT, SNI = (Terms(tuple(states.split()), (), (), 1) for states in ("S X R", "X Y Z", "S Lat I", "S N I"))
HERDS = "id,size\nA,50\nB,50\nC,50\n1,50\n2,50\n3,50\n"

# In a template, an option runs from its colon to the next space. Its values may then bring spaces of their own.
_ADVISED = re.compile(r"(?:^| ):([\w{]\S*?)[.,;]?(?= |$)|(?<= )(\{everything\})")
_BLANK = re.compile(r"(\w+)=(?:COLUMN|NAME|VALUE|SPECIES|DATE|)(?=,|$)|(where=.+=)VALUE")
_REJECTS_AN_OPTION = re.compile(
    r"Unknown (option|column|value of where|sheet|layer|attribute)|an option twice|The option \w+ is one of|"
    r"are all named|Leave it out|two roles|no row has all of|is in the columns|cannot be read as|No such file"
)


@dataclass
class File:
    reader: str
    content: str | bytes
    options: str = ""  # those that the user began with, after a colon
    answers: dict[str, str] = field(default_factory=dict)  # what its owner would put in each blank, as in time=COLUMN
    terms: Terms = SIR
    name: str = "file.csv"


def _accounts(file: File, typed: str) -> list:
    head, options = split_options(typed)
    path = Path(head)
    match file.reader:
        case "series":
            series = read_series(path, options)
            series.for_model("day", 5000)
            return [series.account]
        case "places":
            return read_region(typed, "", file.terms, None).accounts
        case "movements":
            return read_region(str(path.with_name("herds.csv")), typed, file.terms, None).accounts[1:]
        case "trace":
            return [tracing.read_contacts(typed).account]
        case "network":
            return [read_network(path, options).account]
        case "register":
            return [read_animals(path, options, {}, Text("negative or positive")).account]
        case "matrix":
            return [read_contact_matrix(path, options).account]


def _sentences(text: Text) -> Iterator[Text]:
    """A message, and those within it."""
    yield text
    for value in text.values.values():
        if isinstance(value, Text):
            yield from _sentences(value)


@dataclass
class Reading:
    """What the user is told about a file, with the options that are typed after its name."""

    file: File
    typed: str
    messages: list[Text]
    refusal: str = ""

    @classmethod
    def of(cls, file: File, typed: str) -> "Reading":
        try:
            accounts = _accounts(file, typed)
        except InputError as error:
            return cls(file, typed, [error.text], str(error))
        return cls(file, typed, [text for account in accounts for text in account.sentences + account.warnings])

    def advice(self, message: Text) -> Iterator[tuple[str, str]]:
        """Each option that a message advises, with its blanks filled in, and the template that has it."""
        for sentence in _sentences(message):
            advised = [
                (found[1] or found[2]).format(**sentence.values) for found in _ADVISED.finditer(sentence.template)
            ]
            if "{choices}, {everything}" in sentence.template:
                advised += re.split(r", (?=where=)", sentence.values["choices"])[:3]
            for option in advised:
                try:
                    yield _BLANK.sub(self._filled, option), sentence.template
                except KeyError:  # the owner has no such column, and so would not follow this advice
                    continue

    def _filled(self, blank: re.Match[str]) -> str:
        return blank[2] + self.file.answers["kept"] if blank[2] else f"{blank[1]}={self.file.answers[blank[1]]}"

    def after(self, message: Text, option: str) -> "Reading":
        """The user types the option after the others, and takes one out only if the message offers another choice."""
        typed = self.typed
        if "instead" in message or "where=NAME" in message:
            head, given = split_options(typed)
            advised = split_options(f"{head}:{option}")[1]
            typed = join_options(head, {name: value for name, value in given.items() if name not in advised})
        return Reading.of(self.file, f"{typed}:{option}")

    def follow(self, message: Text) -> Iterator[tuple[str, "Reading"]]:
        """The template and the outcome of each piece of advice, which must be accepted and get past the message."""
        for option, template in self.advice(message):
            outcome = self.after(message, option)
            story = f"{self.file.content}\n{self.typed}\n{message}\n{outcome.typed}\n{outcome.refusal}"
            assert not _REJECTS_AN_OPTION.search(outcome.refusal), f"The advice is rejected:\n{story}"
            assert message not in outcome.messages, f"The message comes again:\n{story}"
            yield template, outcome


def first_reading(file: File, folder: Path) -> Reading:
    """`folder` is new, since a reader remembers a path's contents."""
    path = folder / file.name
    path.write_bytes(file.content if isinstance(file.content, bytes) else file.content.encode())
    if file.reader == "movements":
        (folder / "herds.csv").write_text(HERDS)
    return Reading.of(file, f"{path}{file.options}")
