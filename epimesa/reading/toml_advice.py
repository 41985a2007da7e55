"""What is wrong with a text that is not TOML, and where. The parser only says where it could not go on."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from epimesa.core.errors import Text, clipped

_TOKEN = re.compile(
    r"""(?P<text>"{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|(?!"{3})"(?:\\[^\n]|[^"\\\n])*+"|(?!'{3})'[^'\n]*')"""
    r"""|(?P<unclosed>"{3}.*|'{3}.*|["'][^\n]*)|(?P<comment>\#[^\n]*)|[][{}=,\n]|[^][{}=,\n\#"']+""",
    re.DOTALL,
)
_CLOSERS = {"[": "]", "{": "}"}
_CURLY = "[“”„‘’«»]"
_LONGEST_LINE = 2000  # characters of a line that are searched for the fault


class Fault(NamedTuple):
    start: int
    end: int
    advice: Text


def fault_in(text: str, reason: str) -> Fault:
    """Where the text is wrong, and how to mend it. `reason` is the parser's message."""
    context = _Context(text, reason)
    for find in (
        _repeats_fault,
        _characters_fault,
        _quotes_fault,
        _header_fault,
        _brackets_fault,
        _decimal_comma_fault,
        _key_fault,
    ):
        if fault := find(context):
            return fault
    return _value_fault(context)


def _position(text: str, reason: str) -> int:
    if not (found := re.search(r"line (\d+), column (\d+)\)$", reason)):
        return len(text.rstrip())
    return sum(len(line) + 1 for line in text.split("\n")[: int(found[1]) - 1]) + int(found[2]) - 1


class _Context:
    """The text around the point at which the parser stopped."""

    def __init__(self, text: str, reason: str) -> None:
        self.text = text
        self.reason = reason
        self.at = _position(text, reason)
        self.line_start = max(text.rfind("\n", 0, self.at) + 1, self.at - _LONGEST_LINE)
        self.line_end = self.at + len(text[self.at : self.at + _LONGEST_LINE].partition("\n")[0])
        self.statement = 0  # where the header or the outermost key begins
        self.item = 0  # where the innermost key or value begins
        self.in_key = True  # the parser stopped within a key, and not within a value
        self.open: list[int] = []  # the brackets that are open there
        self.unclosed_quote: int | None = None
        self.tokens = _TOKEN.finditer(text)
        self.later: list[re.Match[str]] = []  # tokens after the stop that were already taken from `tokens`
        for token in self.tokens:
            if token.start() > self.line_end:
                self.later.append(token)
                break
            if token["unclosed"] and self.unclosed_quote is None:
                self.unclosed_quote = token.start()
            if token.start() < self.at:
                self._step_over(token)
            else:
                self.later.append(token)
        self.item = max(self.item, self.line_start)
        self.item += len(re.findall(r"^[ \t]*", text[self.item : self.line_end])[0])

    def _step_over(self, token: re.Match[str]) -> None:
        sign = token[0]
        if sign in _CLOSERS:
            self.open.append(token.start())
        elif sign in _CLOSERS.values() and self.open:
            self.item = self.open.pop()
            self.in_key = False
        elif sign == "\n" and not self.open:
            self.statement = self.item = token.end()
            self.in_key = True
        if sign in ("[", "{", ",", "="):
            self.item = token.end()
            self.in_key = sign != "=" and self.bracket == "{"

    @property
    def bracket(self) -> str:
        return self.text[self.open[-1]] if self.open else ""

    @property
    def is_header(self) -> bool:
        return self.text[self.statement : self.line_end].lstrip().startswith("[")

    def unclosed_bracket(self) -> int | None:
        """The innermost open bracket that the rest of the text never closes."""
        waiting = [*self.open]
        for token in chain(self.later, self.tokens):
            if token[0] in _CLOSERS:
                waiting.append(token.start())
            elif token[0] in _CLOSERS.values():
                if token[0] != _CLOSERS[self.text[waiting[-1]]]:
                    break
                if waiting.pop() == self.open[0]:
                    return None
        return max(set(waiting) & set(self.open))

    def on_line(self, pattern: str) -> Iterator[re.Match[str]]:
        return re.compile(pattern).finditer(self.text, self.line_start, self.line_end)

    def at_the_point(self, pattern: str) -> re.Match[str] | None:
        """The match on this line that includes the point at which the parser stopped."""
        return next((found for found in self.on_line(pattern) if found.start() <= self.at <= found.end()), None)

    def here(self, advice: Text) -> Fault:
        return Fault(self.at, self.at + 1, advice)

    def to_the_end(self, start: int, advice: Text) -> Fault:
        """A fault that runs from `start` to the end of its line."""
        return Fault(start, start + len(self.text[start : start + _LONGEST_LINE].partition("\n")[0]), advice)


def _repeats_fault(context: _Context) -> Fault | None:
    if not context.reason.startswith(("Cannot", "Duplicate")):
        return None
    if context.is_header:
        advice = Text(
            "This table's name is already in use above. Merge the two tables; or, for a list of tables, give each "
            "header double brackets, as in [[transitions]]."
        )
        return context.to_the_end(context.statement, advice)
    if inner := re.match(r"Duplicate inline table key .(.*). \(at", context.reason):
        key, start = inner[1], max(context.text.rfind(inner[1], context.statement, context.item), context.statement)
    else:
        key, start = context.text[context.statement :].partition("=")[0].rstrip(), context.statement
    advice = Text(
        "{key} is given twice. Keep one, or put the second under a header of its own.", key=clipped(key.strip())
    )
    return Fault(start, start + len(key), advice)


def _characters_fault(context: _Context) -> Fault | None:
    character = context.text[context.at : context.at + 1]
    curly = next(context.on_line(_CURLY), None)
    if curly and (re.match(_CURLY, character) or context.unclosed_quote is not None):
        return Fault(*curly.span(), Text('Use straight quotes, "like these", and not curly ones.'))
    is_escape = context.reason.startswith(("Unescaped", "Invalid hex", "Escaped"))
    if (is_escape or context.unclosed_quote is not None) and (slash := next(context.on_line(r"\\"), None)):
        return Fault(*slash.span(), Text('Write / in place of \\, as in "data/herds.csv".'))
    if character not in "\n\t" and not character.isprintable():
        return context.here(
            Text("There is an invisible character here (U+{code}). Delete it.", code=f"{ord(character):04X}")
        )
    word = context.at_the_point(r"\w++(?=\s*[]=.])")
    if word and not word[0].isascii() and (context.in_key or context.is_header):
        return Fault(
            *word.span(), Text('A name with accents takes quotes there. Write "{name}".', name=clipped(word[0]))
        )
    return None


def _quotes_fault(context: _Context) -> Fault | None:
    if (start := context.unclosed_quote) is None or re.fullmatch(r"\w'\w", context.text[start - 1 : start + 2]):
        return None
    return context.to_the_end(
        start, Text('A quote on this line has no partner. Text begins and ends with one: "text".')
    )


def _header_fault(context: _Context) -> Fault | None:
    if not context.is_header:
        return None
    header = context.text[context.statement : context.line_end].partition("#")[0]
    if header.count("[") != header.count("]"):
        advice = Text("The header's brackets are not in pairs. Write it as [parameters] or [[transitions]].")
    elif context.open:
        advice = Text("A header has one name, with no spaces, as in [parameters] or [marks.at_home].")
    else:
        advice = Text("A header stands alone on its line. Move the rest to the next line.")
    return context.to_the_end(context.statement, advice)


def _brackets_fault(context: _Context) -> Fault | None:
    character = context.text[context.at : context.at + 1]
    bracket = context.bracket
    if not bracket:
        if character not in _CLOSERS.values():
            return None
        return context.here(
            Text("This {sign} closes nothing. Delete it, or add the opening bracket that is missing.", sign=character)
        )
    if (start := context.unclosed_bracket()) is not None:
        sign = context.text[start]
        advice = Text("This {sign} is never closed. Add {closer} at its end.", sign=sign, closer=_CLOSERS[sign])
        return context.to_the_end(start, advice)
    if bracket == "{" and character in "\n#":
        return context.to_the_end(
            context.open[-1], Text("What is between {{ and }} must be on one line. Join the lines.")
        )
    return None


def _decimal_comma_fault(context: _Context) -> Fault | None:
    found = context.at_the_point(r"=\s*+(-?\d[\d.]*+(?:,\d++)+%?)\s*[,}]?")
    if not found or context.bracket == "[":
        return None
    number = found[1]
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", number):
        advice = Text("A number has no commas. Write {whole}; decimals take a point.", whole=number.replace(",", ""))
    else:
        right = number.replace(".", "").replace(",", ".")
        advice = Text("Decimals take a point. Write {right}.", right=clipped(f'"{right}"' if "%" in right else right))
    return Fault(*found.span(1), advice)


def _key_fault(context: _Context) -> Fault | None:
    if not context.in_key:
        return None
    rest = context.text[context.item : context.line_end]
    if context.bracket and rest.startswith(("}", ",")):
        comma = context.text.rfind(",", 0, context.at + 1)
        return Fault(comma, comma + 1, Text("There is a comma too many. Delete it."))
    if spaced := re.match(r"\w+(?: +\w+)+(?= *=)", rest):
        advice = Text("A name has no spaces. Write {name}.", name=clipped("_".join(spaced[0].split())))
        return Fault(context.item, context.item + spaced.end(), advice)
    if key := re.match(r"""[\w-]+(?=\s*(?:[:\d"'[{},]|$))""", rest):
        advice = Text("An = is missing. Write {key} = and then its value.", key=clipped(key[0]))
        return Fault(context.item, context.item + key.end(), advice)
    return context.to_the_end(context.item, Text("Write name = value here. A comment begins with #."))


def _value_fault(context: _Context) -> Fault:
    before = context.text[context.item : context.at].strip()
    rest = context.text[context.item : context.line_end]
    value = re.findall(r"^(?:\([^()]*\)|[^],}#])*" if context.bracket else r"^[^#]*", rest)[0].rstrip()
    is_unquoted = not before.endswith(('"', "'", "]", "}")) and not re.match(r"""\s*(,|\w+\s*=)""", rest[len(before) :])
    follows = re.match(r"""["'[{]|\.?\d|[\w-]+\s*=""", context.text[context.at : context.line_end])
    is_apart = context.text[context.at - 1 : context.at].isspace() or not is_unquoted
    if context.bracket and context.reason.startswith("Unclosed") and follows and is_apart:
        end = len(context.text[: context.at].rstrip())
        return Fault(end - 1, end, Text("A comma is missing after this value. Add it."))
    if not value.strip(","):
        is_spare = rest.startswith(",") and context.bracket == "["
        missing = Text("A value is missing after the =. Add one.")
        return context.here(Text("There is a comma too many. Delete it.") if is_spare else missing)
    if not before or is_unquoted:
        return Fault(context.item, context.item + len(value), _bare_value_advice(value))
    return context.to_the_end(
        context.at, _trailing_text_advice(context.text[context.at : context.line_end].partition("#")[0].strip())
    )


def _bare_value_advice(value: str) -> Text:
    if value.lower() in ("true", "false"):
        return Text("Write {right}, in small letters.", right=value.lower())
    if re.fullmatch(r"-?(?:\d{1,12}\.?\d{0,12}|\.\d{1,12})", value):
        return Text("Write this number as {right}.", right=f"{float(value):.15g}")
    if re.fullmatch(r"\d{1,3}(?:[ .]\d{3})+", value):
        return Text("Write this number as {right}.", right=clipped(re.sub(r"\D", "", value)))
    if re.fullmatch(r"[\d.]+ ?%", value):
        return Text('A percentage takes quotes. Write "{value}".', value=clipped(value))
    if value.startswith("="):
        return Text("There is an = too many. Delete it.")
    if value.startswith("(") and '"' in value:
        return Text('A list takes square brackets, as in ["a", "b"].')
    return Text('Words and expressions take quotes. Write "{value}".', value=clipped(value))


def _trailing_text_advice(rest: str) -> Text:
    """Advice about text that follows a complete value."""
    if rest == ",":
        return Text("There is a comma too many. Delete it.")
    if re.match(r",?\s*[\w-]+\s*=", rest):
        return Text("Each name = value takes a line of its own. Move this to the next line.")
    if rest.startswith(","):
        return Text('A list takes square brackets, as in ["a", "b"].')
    return Text("Nothing may follow the value. Put all of it inside one pair of quotes, or begin a comment with #.")
