"""Interpret a script's assignments and branches.

A value that cannot be evaluated exactly is marked as unknown, with its line. An unsupported
statement is therefore an error if a required value depends on it, and is ignored otherwise.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.matlab import values
from windkeep.readers.matlab.expressions import Expression, as_matrix
from windkeep.readers.matlab.tokens import Statement, Token, statements
from windkeep.readers.matlab.values import UnknownValueError, Value, scalar

OPENERS = ("if", "for", "parfor", "while", "switch", "try")
ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
WITHOUT_EFFECT = (
    "disp", "display", "fprintf", "printf", "warning", "format", "clc", "tic", "toc", "assert",
    "define_constants", "close", "save", "savecase", "case", "otherwise", "catch", "break",
    "continue",
)  # fmt: skip
CLEARING = ("clear", "clear all", "clearvars")
EVAL_FUNCTIONS = ("eval", "evalc", "evalin", "assignin")  # they can set any variable
FAILURES = (ArithmeticError, LookupError, RecursionError, TypeError, ValueError)

# This maps a function without arguments, such as idx_bus, to its named results in order.
Constants = Mapping[str, Mapping[str, int]]


def read_script(text: str, constants: Constants) -> tuple[dict[str, Value], list[str]]:
    """Return the variables at the script's end, and the names that its function returns."""
    script, returned = _Script(constants), list[str]()
    for number, statement in enumerate(statements(text)):
        if statement.tokens[0].text != "function":
            if not script.follow(statement):
                return script.variables, returned
        elif number:
            break  # the functions below run only if they are called
        else:
            returned = [token.text for token in _sides(statement)[0][1:] if token.kind == "name"]
    if script.blocks:
        raise InputError(f"line {script.blocks[-1].line}: has no `end`. Is the file cut short?")
    return script.variables, returned


@dataclass
class _Block:
    line: int
    runs: bool
    has_run: bool  # whether one of its branches has run
    doubt: UnknownValueError | None = None  # if it is not known whether, or how often, it runs


class _Script:
    def __init__(self, constants: Constants) -> None:
        self.constants, self.blocks = constants, list[_Block]()
        self.variables: dict[str, Value] = {
            name: scalar(float(number))
            for named in constants.values()
            for name, number in named.items()
        }

    def follow(self, statement: Statement) -> bool:
        """Apply one statement, and return False once the script has returned."""
        word = statement.tokens[0].text
        runs = all(block.runs for block in self.blocks)
        if word in OPENERS:
            self.blocks.append(
                _Block(statement.line, runs=False, has_run=not runs, doubt=self._doubt)
            )
            self._branch(statement)
        elif word in ("elseif", "else") and self.blocks:
            self._branch(statement)
        elif word in ENDS and len(statement.tokens) == 1:
            self.blocks = self.blocks[:-1]
        elif runs and word == "return" and not self._doubt:
            return False
        elif runs:
            self._run(statement)
        return True

    @property
    def _doubt(self) -> UnknownValueError | None:
        return next((block.doubt for block in self.blocks if block.doubt), None)

    def _branch(self, statement: Statement) -> None:
        block, (word, *condition) = self.blocks[-1], statement.tokens
        block.runs = not block.has_run
        if block.has_run:
            return
        if word.text in ("for", "parfor"):
            counter = next((token.text for token in condition if token.kind == "name"), "")
            self.variables[counter] = _refusal(statement)
        elif any(token.text in ("=", "return", *EVAL_FUNCTIONS) for token in condition):
            raise _refusal(statement)  # another statement follows, with nothing between
        if word.text not in ("if", "elseif", "else"):
            block.doubt = block.doubt or _refusal(statement)
        if block.doubt or word.text == "else":
            return
        try:
            with np.errstate(all="raise"):
                truths = as_matrix(Expression(condition, self.variables).value())
                block.runs = block.has_run = bool(truths.size and truths.all())
        except (UnknownValueError, *FAILURES):
            block.doubt = _refusal(statement)

    def _run(self, statement: Statement) -> None:
        target, source = _sides(statement)
        word = statement.tokens[0].text
        if any(token.text in EVAL_FUNCTIONS for token in statement.tokens):
            raise _refusal(statement)
        if statement.text in CLEARING and not self._doubt:
            self.variables = _Script(self.constants).variables
        elif not target:
            is_counted = statement.text.endswith(("++", "--"))  # as Octave allows
            is_shown = (word in self.variables or word in values.FUNCTIONS) and not is_counted
            if not (is_shown or word in WITHOUT_EFFECT or (word == "error" and self._doubt)):
                raise _refusal(statement)
        elif word == "[":
            self._assign_several(statement, target, source)
        else:
            path, indices = _path(target)
            value = self._doubt or self._assigned(statement, path, indices, source)
            self.variables = _with(self.variables, path, value)

    def _assign_several(
        self, statement: Statement, target: list[Token], source: list[Token]
    ) -> None:
        is_plain = all(token.kind == "name" or token.text in "[,~]" for token in target)
        numbers = []
        if is_plain and len(source) == 1 and not self._doubt:
            numbers = list(self.constants.get(source[0].text, {}).values())
        names = [token.text for token in target if token.kind == "name" or token.text == "~"]
        for place, name in enumerate(names):
            is_known = place < len(numbers)
            self.variables[name] = (
                scalar(float(numbers[place])) if is_known else _refusal(statement)
            )

    def _assigned(
        self, statement: Statement, path: list[str], indices: list[Token], source: list[Token]
    ) -> Value:
        """Return what the variable holds after the assignment."""
        try:
            with np.errstate(all="ignore", invalid="raise"):
                value = Expression(source, self.variables, ".".join(path)).value()
                if not indices:
                    return value
                name = statement.tokens[: 2 * len(path) - 1]
                matrix = as_matrix(Expression(name, self.variables).value())
                places = Expression(indices, self.variables).indices(matrix)
                if source[0].table is not None and not as_matrix(value).size:
                    return values.without(matrix, places)
                return values.changed(matrix, places, as_matrix(value))
        except UnknownValueError as unknown:
            return unknown
        except FAILURES:
            return _refusal(statement)


def _refusal(statement: Statement) -> UnknownValueError:
    return UnknownValueError(
        f"line {statement.line}: cannot follow the statement `{statement.text[:60]}`. Load the "
        "case in MATPOWER and write it out with savecase."
    )


def _sides(statement: Statement) -> tuple[list[Token], list[Token]]:
    """Return an assignment's left and right sides. Other statements have an empty left side."""
    for place, token in enumerate(statement.tokens):
        if token.text == "=":
            return statement.tokens[:place], statement.tokens[place + 1 :]
    return [], statement.tokens


def _path(target: list[Token]) -> tuple[list[str], list[Token]]:
    """Return the names in a.b.c, and the tokens that follow them."""
    path, rest = [target[0].text], target[1:]
    while len(rest) > 1 and rest[0].text == "." and rest[1].kind == "name":
        path, rest = [*path, rest[1].text], rest[2:]
    return path, rest


def _with(fields: dict[str, Value], path: Sequence[str], value: Value) -> dict[str, Value]:
    """Return a copy with one field set, so that earlier copies of a struct keep their values."""
    name, *inner = path[: limits.STRUCT_DEPTH]
    if inner:
        old = fields.get(name)
        if isinstance(old, UnknownValueError):
            return fields
        value = _with(old if isinstance(old, dict) else {}, inner, value)
    return fields | {name: value}
