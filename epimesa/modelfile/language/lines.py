"""The line of each key in a TOML text, which `tomllib` does not give."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator

Path = tuple[str | int, ...]
_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[][{}=,.\n]|[^][{}=,.\s#"']+''',
    re.DOTALL,
)


def lines_of(text: str) -> dict[Path, int]:
    """`text` must be valid TOML. A path has keys, and places in arrays."""
    walk = _Walk(text)
    table: Path = ()
    while walk.token:
        if walk.token == "[":
            table = walk.header()
        elif walk.token != "\n":
            walk.pair(table)
        walk.next()
    return walk.lines


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for token in _TOKEN.findall(text):
        if not token.startswith("#"):
            yield token, line
        line += token.count("\n")


class _Walk:
    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)
        self.lines: dict[Path, int] = {}
        self.tables: Counter[Path] = Counter()  # in each array of tables, so far
        self.next()

    def next(self) -> None:
        self.token, self.line = next(self.tokens, ("", 0))

    def keys(self, path: Path, end: str) -> Path:
        while self.token not in (end, ""):
            if self.token != ".":
                quoted = self.token[0] in "\"'"
                path += (self.tables[path] - 1,) * (path in self.tables)
                path += (tomllib.loads(f"key = {self.token}")["key"] if quoted else self.token,)
                self.lines.setdefault(path, self.line)
            self.next()
        return path

    def header(self) -> Path:
        self.next()
        if self.token != "[":
            return self.keys((), "]")
        self.next()
        array = self.keys((), "]")
        self.tables[array] += 1
        self.lines[table := (*array, self.tables[array] - 1)] = self.line
        self.next()
        return table

    def pair(self, table: Path) -> None:
        path = self.keys(table, "=")
        self.next()
        self.value(path)

    def value(self, path: Path) -> None:
        """Stops at what follows it."""
        if end := {"[": "]", "{": "}"}.get(self.token):
            place = 0
            self.next()
            while self.token not in (end, ""):
                if self.token in ",\n":
                    self.next()
                elif end == "}":
                    self.pair(path)
                else:
                    self.lines[*path, place] = self.line
                    self.value((*path, place))
                    place += 1
        while self.token not in (",", "\n", "") and (end or self.token not in "]}"):
            self.next()
            end = None
