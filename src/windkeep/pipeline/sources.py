"""Hash the library code that a step runs, so that the step reruns when that code changes."""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import windkeep

ROOT = Path(windkeep.__file__).parents[1]
DATA_FILE = re.compile(r"'([\w/]+\.(?:typ|m))'")


@cache
def code_digest(*modules: str) -> str:
    """Return a hash of these modules and all that they import, without comments or docstrings."""
    found, waiting = set[str](), list(modules)
    while waiting:
        name = waiting.pop()
        if name not in found and _file(name):
            found.add(name)
            waiting += [name.rpartition(".")[0], *_parsed(name)[1]]
    return hashlib.sha256("".join(_parsed(name)[0] for name in sorted(found)).encode()).hexdigest()


@cache
def _file(module: str) -> Path | None:
    if module.partition(".")[0] != windkeep.__name__:
        return None
    path = ROOT.joinpath(*module.split("."))
    return next(
        (file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()), None
    )


@cache
def _parsed(module: str) -> tuple[str, list[str]]:
    """Return a hash of a module's code and the data files it names, and all that it may import."""
    path = _file(module)
    assert path is not None
    tree, imports = ast.parse(path.read_bytes()), []
    for node in _statements(tree):
        match node:
            case ast.Module() | ast.ClassDef() | ast.FunctionDef():
                node.body = [line for line in node.body if not _is_docstring(line)]
            case ast.ImportFrom(module=str(package)):
                imports += [package, *(f"{package}.{alias.name}" for alias in node.names)]
            case ast.Import():
                imports += [alias.name for alias in node.names]
    code = ast.unparse(tree)
    digest = hashlib.sha256(code.encode())
    for name in DATA_FILE.findall(code):
        if (path.parent / name).is_file():
            digest.update((path.parent / name).read_bytes())
    return digest.hexdigest(), imports


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a tree without its expressions, which are most of it and hold no imports."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _statements(child)


def _is_docstring(line: ast.stmt) -> bool:
    return isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)
