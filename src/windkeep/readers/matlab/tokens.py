"""Split MATLAB source into statements of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError

TOKEN = re.compile(
    r"""
      (?P<skip>[^\S\n]+|[%\#].*|\.\.\..*\n?)
    | (?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?\w*)
    | (?P<name>[A-Za-z]\w*)
    | (?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")
    | (?P<sign>\.[*/^']|[=~!<>]=|&&|\|\||(?s:.))
    """,
    re.X,
)
# Nearly all of a case is such tables, which are read in one go.
PLAIN_TABLE = re.compile(r"\[((?:[-+\d.eE\s,;]++|Inf|NaN|%[^\n]*+)*+)\]")
OPENING, CLOSING = "([{", ")]}"
WHOLE_STATEMENTS = ("else", "try", "otherwise")  # another may follow on the same line


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    is_after_space: bool = False
    table: Floats | None = None


class Statement(NamedTuple):
    tokens: list[Token]
    text: str  # its first line

    @property
    def line(self) -> int:
        return self.tokens[0].line


def statements(text: str) -> Iterator[Statement]:
    text = _without_block_comments(text)
    tokens: list[Token] = []
    depth, start = 0, 0
    for position, token in _tokens(text + "\n"):
        is_sign = token.kind == "sign"
        if is_sign and not depth and token.text in ",;\n":
            if tokens:
                yield Statement(tokens, text[start:position].partition("\n")[0].strip())
            tokens = []
            continue
        if not tokens and token.text in WHOLE_STATEMENTS:
            yield Statement([token], token.text)
            continue
        if not tokens:
            start = position
        tokens.append(token)
        if is_sign and token.text in OPENING:
            depth += 1
        elif is_sign and token.text in CLOSING:
            depth = max(depth - 1, 0)
    if tokens:
        name = re.split("[=\n]", text[start : start + 60])[0].strip()
        raise InputError(
            f"line {tokens[0].line}: the table {name} never ends. Is the file cut short?"
        )


def _without_block_comments(text: str) -> str:
    """Blank out block comments, which may be nested. The lines keep their numbers."""
    depth, lines = 0, []
    for line in text.split("\n"):
        if line.strip() in ("%{", "#{"):
            depth += 1
        lines.append("" if depth else line)
        if depth and line.strip() in ("%}", "#}"):
            depth -= 1
    return "\n".join(lines)


def _tokens(text: str) -> Iterator[tuple[int, Token]]:
    position, line, is_after_space = 0, 1, False
    while found := TOKEN.match(text, position):
        kind, end, table = found.lastgroup or "", found.end(), None
        if found[0] == "[" and (plain := PLAIN_TABLE.match(text, position)):
            table = _plain_table(plain[1])
            if table is not None:
                kind, end = "table", plain.end()
        if kind != "skip":
            yield position, Token(kind, found[0], line, is_after_space, table)
        line += text.count("\n", position, end)
        position, is_after_space = end, kind == "skip"


def _plain_table(body: str) -> Floats | None:
    """Return a table of plain numbers, or None if it holds anything else or is ragged."""
    lines = re.split("[;\n]", re.sub("%.*", "", body).replace(",", " "))
    try:
        rows = [[float(word) for word in line.split()] for line in lines if line.strip()]
        return np.array(rows, float) if rows else np.zeros((0, 0))
    except ValueError:
        return None
