"""Read the small part of MATLAB that case files use: tables, and arithmetic that rescales them.

Nothing is executed. A statement outside that part is refused, because skipping it could silently
change the case.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from windkeep.errors import InputError

TEXT = r"""'[^'\n]*'|"[^"\n]*\""""
COMMENT = re.compile(rf"({TEXT})|^[ \t]*%\{{[ \t]*$(?s:.*?)^[ \t]*%\}}|[%#].*", re.MULTILINE)
STATEMENT = re.compile(rf"(?:\[[^\[\]]*\]|\{{(?:{TEXT}|[^}}])*+\}}|{TEXT}|\.\.\..*\n|[^;\n])+")
CONTINUATION = re.compile(r"\.\.\..*\n")
IGNORED = re.compile(r"(function\b.*|\[[\w\s,~]*\]\s*=\s*idx_\w+|define_constants|endfunction)")

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.MatMult: operator.mul,  # stands for MATLAB's .*
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.truediv,  # stands for ./
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "acos": np.arccos, "abs": np.abs}


def read_variables(text: str, constants: dict[str, float]) -> dict[str, np.ndarray]:
    """Every numeric variable, as a matrix, under its dotted name such as `mpc.bus`."""
    script = _Script({"pi": np.pi, "Inf": np.inf, "inf": np.inf, **constants})
    branches: list[bool] = []
    for line, statement in _statements(text):
        try:
            with np.errstate(all="raise"):
                if statement.startswith(("if ", "if(")):
                    branches.append(all(branches) and bool(script.evaluate(statement[2:]).all()))
                elif statement == "end":
                    branches = branches[:-1]
                elif statement == "else":
                    branches[-1] = not branches[-1]
                elif statement == "return" and all(branches):
                    break
                elif all(branches):
                    script.run(statement, line)
        except InputError:
            raise
        except (ArithmeticError, LookupError, RecursionError, SyntaxError, ValueError) as error:
            raise InputError(
                f"line {line}: cannot follow the statement `{statement.splitlines()[0][:60]}`. "
                "Load the case in MATPOWER and write it out with savecase."
            ) from error
    return script.variables


def _statements(text: str) -> Iterator[tuple[int, str]]:
    text = COMMENT.sub(_without_comment, text)
    line, position = 1, 0
    for found in STATEMENT.finditer(text):
        line += text.count("\n", position, found.start())
        position = found.start()
        statement = CONTINUATION.sub(" ", found[0]).strip()
        if statement and not IGNORED.fullmatch(statement):
            yield line, statement


def _without_comment(found: re.Match[str]) -> str:
    """Quoted text stays. A comment leaves its line ends, so that the lines keep their numbers."""
    quoted = found[1]
    if quoted:
        return quoted
    return "\n" * found[0].count("\n")


class _Script:
    def __init__(self, constants: dict[str, float]) -> None:
        self.variables = {name: np.array([[value]], float) for name, value in constants.items()}

    def run(self, statement: str, line: int) -> None:
        left, right = statement.split("=", 1)
        target, source = left.strip(), right.strip()
        if source.startswith(("[", "{")) and not {"]", "}"} & set(source):
            raise InputError(f"line {line}: the table {target} never ends. Is the file cut short?")
        if source.startswith(("{", "'", '"')):
            return  # names and labels
        is_table = source.startswith("[") and source.endswith("]")
        value = self._table(source[1:-1], target, line) if is_table else self.evaluate(source)
        place = _parse(target)
        if isinstance(place, ast.Call):
            table = self.variables[ast.unparse(place.func)]
            table[self._index(table, place.args)] = value
        elif isinstance(place, ast.Name | ast.Attribute):
            self.variables[ast.unparse(place)] = value.copy()
        else:
            raise ValueError(target)

    def evaluate(self, expression: str) -> np.ndarray:
        return self._value(_parse(expression))

    def _table(self, body: str, name: str, first_line: int) -> np.ndarray:
        rows: list[list[float]] = []
        for line, text in enumerate(body.split("\n"), first_line):
            for row in filter(str.strip, text.split(";")):
                rows.append([self._number(word, line) for word in row.replace(",", " ").split()])
                if len(rows[-1]) != len(rows[0]):
                    raise InputError(
                        f"line {line}: this row of {name} has {len(rows[-1])} entries, and its "
                        f"first has {len(rows[0])}. Make them equally long."
                    )
        if not rows:
            return np.zeros((0, 0))
        return np.array(rows, float)

    def _number(self, word: str, line: int) -> float:
        try:
            return float(word)
        except ValueError:
            try:
                return self.evaluate(word).item()
            except (LookupError, SyntaxError, ValueError) as error:
                raise InputError(f"line {line}: `{word[:40]}` is not a number.") from error

    def _value(self, node: ast.expr) -> np.ndarray:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return np.array([[number]], float)
            case ast.Name() | ast.Attribute():
                return self.variables[ast.unparse(node)]
            case ast.List(elts=items):
                return np.hstack([self._value(item) for item in items])
            case ast.UnaryOp(op=sign, operand=operand):
                return OPERATORS[type(sign)](self._value(operand))
            case ast.BinOp(left=left, op=action, right=right):
                first, second = self._value(left), self._value(right)
                if isinstance(action, ast.Mult | ast.Div) and min(first.size, second.size) > 1:
                    raise ValueError("a product of matrices")
                return OPERATORS[type(action)](first, second)
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in FUNCTIONS:
                return FUNCTIONS[name](self._value(argument))
            case ast.Call(func=name_node, args=arguments):
                table = self._value(name_node)
                return table[self._index(table, arguments)]
        raise ValueError(ast.unparse(node))

    def _index(self, table: np.ndarray, arguments: list[ast.expr]) -> tuple[np.ndarray, ...]:
        axes = []
        for size, argument in zip(table.shape, arguments, strict=True):
            if isinstance(argument, ast.Name) and argument.id == "_all":
                places = np.arange(size)
            else:
                places = self._value(argument).ravel().astype(int) - 1
            if (places < 0).any():
                raise IndexError("indices start at 1")
            axes.append(places)
        return np.ix_(*axes)


def _parse(expression: str) -> ast.expr:
    """MATLAB's expressions are near enough to Python's that its parser can build their tree."""
    for matlab, python in ((".*", "@"), ("./", "//"), (".^", "**"), ("^", "**")):
        expression = expression.replace(matlab, python)
    expression = re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", "_all", expression)
    expression = re.sub(
        r"\[([\w\s,.]*)\]",
        lambda found: f"[{','.join(found[1].replace(',', ' ').split())}]",
        expression,
    )
    return ast.parse(expression.strip(), mode="eval").body
