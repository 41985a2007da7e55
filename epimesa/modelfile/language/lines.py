"""The line of each key in a TOML text, which `tomllib` does not give."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator

KeyPath = tuple[str | int, ...]  # keys of tables and indices in arrays, such as ("transitions", 0, "rate")

# A token is a string in any of TOML's four kinds of quotes, a comment, a punctuation mark, a newline or a bare word.
_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[][{}=,.\n]|[^][{}=,.\s#"']+''',
    re.DOTALL,
)
_CLOSING_BRACKETS = {"[": "]", "{": "}"}
_END_OF_TEXT = ""


def lines_of(text: str) -> dict[KeyPath, int]:
    """The line on which each key, table and item of an array first appears. `text` must be valid TOML."""
    scanner = _Scanner(text)
    table: KeyPath = ()
    while scanner.token != _END_OF_TEXT:
        if scanner.token == "[":
            table = scanner.read_header()
        elif scanner.token != "\n":
            scanner.read_pair(table)
        scanner.advance()
    return scanner.lines


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    """Each token except the comments, with its line."""
    line = 1
    for token in _TOKEN.findall(text):
        if not token.startswith("#"):
            yield token, line
        line += token.count("\n")


class _Scanner:
    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)
        self.lines: dict[KeyPath, int] = {}
        self.table_counts: Counter[KeyPath] = Counter()  # how many tables each [[array]] has had so far
        self.advance()

    def advance(self) -> None:
        self.token, self.line = next(self.tokens, (_END_OF_TEXT, 0))

    def read_key(self, path: KeyPath, end: str) -> KeyPath:
        """Add the parts of a key such as layers.home to `path`, and stop at the token `end`."""
        while self.token not in (end, _END_OF_TEXT):
            if self.token != ".":
                if path in self.table_counts:  # A key under an array of tables belongs to its latest table.
                    path += (self.table_counts[path] - 1,)
                is_quoted = self.token[0] in "\"'"
                path += (tomllib.loads(f"key = {self.token}")["key"] if is_quoted else self.token,)
                self.lines.setdefault(path, self.line)
            self.advance()
        return path

    def read_header(self) -> KeyPath:
        """Read [name] or [[name]], and return the path of the table that it begins."""
        self.advance()
        if self.token != "[":
            return self.read_key((), end="]")
        self.advance()
        array = self.read_key((), end="]")
        table = (*array, self.table_counts[array])
        self.table_counts[array] += 1
        self.lines[table] = self.line
        self.advance()
        return table

    def read_pair(self, table: KeyPath) -> None:
        """Read key = value."""
        path = self.read_key(table, end="=")
        self.advance()
        self.read_value(path)

    def read_value(self, path: KeyPath) -> None:
        """Read a value, and stop at the token after it."""
        closing = _CLOSING_BRACKETS.get(self.token)
        if closing is None:
            while self.token not in (",", "\n", "]", "}", _END_OF_TEXT):  # A number such as 0.5 is three tokens.
                self.advance()
            return
        index = 0
        self.advance()
        while self.token not in (closing, _END_OF_TEXT):
            if self.token in (",", "\n"):
                self.advance()
            elif closing == "}":
                self.read_pair(path)
            else:
                self.lines[*path, index] = self.line
                self.read_value((*path, index))
                index += 1
        self.advance()
