"""Evaluate an expression by MATLAB's rules of precedence. Unsupported syntax raises ValueError."""

from collections.abc import Mapping, Sequence

import numpy as np

from windkeep.readers.matlab import values
from windkeep.readers.matlab.tokens import CLOSING, OPENING, Token
from windkeep.readers.matlab.values import Matrix, UnknownValueError, Value, scalar

# Operators are listed by rising precedence. Unary signs, and then powers, bind tighter still.
LEVELS = [
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
]
UNARY_SIGNS = ("-", "+", "~", "!")
NAMED = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
NAMED |= {"true": True, "false": False}
END = Token("sign", "", 0)


class Expression:
    """A parser and evaluator of tokens. `target` names the assigned variable, for messages."""

    def __init__(
        self, tokens: Sequence[Token], variables: Mapping[str, Value], target: str = ""
    ) -> None:
        self._tokens, self._variables, self._target = tokens, variables, target
        self._position = 0
        self._is_in_table = False  # where a space separates two entries
        self._ends: list[int] = []  # what `end` stands for, in each open index

    def value(self) -> Value:
        value = self._binary(0)
        self._expect("")
        return value

    def indices(self, matrix: Matrix) -> list[Matrix | None]:
        """Return the indices on the left side of an assignment."""
        self._expect("(")
        indices = self._arguments(matrix)
        self._expect("")
        return indices

    def _binary(self, level: int) -> Value:
        if level == len(LEVELS):
            return self._signed()
        parts = [self._binary(level + 1)]
        while not self._begins_entry() and (sign := self._take(*LEVELS[level])):
            parts.append(self._binary(level + 1))
            if sign != ":":
                parts = [values.combine(sign, *map(as_matrix, parts))]
        if len(parts) == 1:
            return parts[0]
        first, *steps, last = (float(as_matrix(part).item()) for part in parts)
        (step,) = steps or [1.0]
        return values.span(first, step, last)

    def _signed(self, is_exponent: bool = False) -> Value:
        """Evaluate unary signs and powers: -2^2 is -4, 2^-1 is a half, and 2^3^2 is 64."""
        if sign := self._take(*UNARY_SIGNS):
            operand = as_matrix(self._signed(is_exponent))
            if is_exponent and self._peek().text in ("^", ".^"):
                raise ValueError("MATLAB and Octave group such powers differently")
            if sign in ("~", "!"):
                return operand == 0
            return -operand.astype(float) if sign == "-" else operand.astype(float)
        value = self._primary()
        while not is_exponent and (sign := self._take("^", ".^", "'", ".'")):
            if sign.endswith("'"):
                value = as_matrix(value).T
            else:
                value = values.combine(sign, as_matrix(value), as_matrix(self._signed(True)))
        return value

    def _primary(self) -> Value:
        token = self._next()
        if token.table is not None:
            return token.table
        if token.kind == "number":
            return scalar(_number(token))
        if token.text == "end":
            return scalar(float(self._ends[-1]))
        if token.kind == "name":
            return self._named(token.text)
        if token.text == "[":
            return self._table()
        if token.text != "(":
            raise ValueError(token.text)
        was_in_table, self._is_in_table = self._is_in_table, False
        value = self._binary(0)
        self._expect(")")
        self._is_in_table = was_in_table
        return value

    def _named(self, name: str) -> Value:
        if name not in self._variables:
            if name in NAMED:
                return scalar(NAMED[name])
            arguments = self._arguments(None) if self._opens_arguments() else []
            if name == "struct" and not arguments:
                return {}
            return values.FUNCTIONS[name](*arguments)
        value = self._variables[name]
        while isinstance(value, dict) and self._take("."):
            value = value[self._next().text]
        if isinstance(value, UnknownValueError):
            raise value
        if self._opens_arguments():
            return values.picked(as_matrix(value), self._arguments(as_matrix(value)))
        return value

    def _arguments(self, indexed: Matrix | None) -> list[Matrix | None]:
        """Return a function's arguments or a matrix's indices, with None for a lone colon."""
        was_in_table, self._is_in_table = self._is_in_table, False
        arguments: list[Matrix | None] = []
        lengths: Sequence[int] = ()
        if indexed is not None:
            lengths = indexed.shape if self._has_second_argument() else [indexed.size]
        while not self._take(")"):
            if arguments:
                self._expect(",")
            if indexed is None:
                arguments.append(as_matrix(self._binary(0)))
                continue
            self._ends.append(lengths[len(arguments)])
            arguments.append(None if self._take(":") else as_matrix(self._binary(0)))
            self._ends.pop()
        self._is_in_table = was_in_table
        return arguments

    def _table(self) -> Matrix:
        was_in_table, self._is_in_table = self._is_in_table, True
        rows: list[Matrix] = []
        entries: list[Matrix] = []
        size, sign = 0, ""
        while sign != "]":
            line, sign = self._peek().line, self._take("]", ";", "\n", ",")
            if not sign and (entry := as_matrix(self._binary(0))).size:
                entries.append(entry)
                size += entry.size
                values.check_size(size)
            elif entries and sign not in ("", ","):
                rows.append(np.hstack(entries))
                entries = []
                self._check_row(rows[-1].shape[1], rows[0].shape[1], line)
        self._is_in_table = was_in_table
        return np.vstack(rows) if rows else np.zeros((0, 0))

    def _check_row(self, length: int, first_length: int, line: int) -> None:
        if length != first_length:
            raise UnknownValueError(
                f"line {line}: this row of {self._target} has {length} entries, and its first has "
                f"{first_length}. Make them equally long."
            )

    def _begins_entry(self) -> bool:
        """True if a sign begins a new entry of a table: 1 -2 is two entries, and 1 - 2 is one."""
        token, following = self._peek(), self._peek(1)
        is_unary = token.is_after_space and not following.is_after_space
        return self._is_in_table and token.text in ("+", "-") and is_unary

    def _opens_arguments(self) -> bool:
        is_new_entry = self._is_in_table and self._peek().is_after_space
        return not is_new_entry and bool(self._take("("))

    def _has_second_argument(self) -> bool:
        depth = 0
        for position in range(self._position, len(self._tokens)):
            kind, text = self._tokens[position][:2]
            if kind == "sign" and not depth and text in ",)":
                return text == ","
            if kind == "sign":
                depth += (text in OPENING) - (text in CLOSING)
        return False

    def _peek(self, ahead: int = 0) -> Token:
        position = self._position + ahead
        return self._tokens[position] if position < len(self._tokens) else END

    def _next(self) -> Token:
        self._position += 1
        return self._peek(-1)

    def _take(self, *signs: str) -> str:
        token = self._peek()
        return self._next().text if token.kind == "sign" and token.text in signs else ""

    def _expect(self, sign: str) -> None:
        if self._next()[:2] != ("sign", sign):
            raise ValueError(f"expected {sign}")


def as_matrix(value: Value) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise ValueError("not a matrix")
    return value


def _number(token: Token) -> float:
    try:
        return float(token.text.lower().replace("d", "e").replace("_", "?"))
    except ValueError as error:
        message = f"line {token.line}: `{token.text[:40]}` is not a number."
        raise UnknownValueError(message) from error
