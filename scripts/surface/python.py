"""Prints the Python client's public names and signatures, a fact a line, from its source."""

import ast
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "clients/python/src/tunery"


def is_public(name: str) -> bool:
    return not name.startswith("_") or name in ("__enter__", "__exit__", "_repr_html_")


def function_facts(path: str, function: ast.FunctionDef) -> Iterator[str]:
    kind = "property" if function.decorator_list else "function"
    yield f"{path}: {kind} {ast.unparse(function.returns)}"
    given = function.args
    positional = [one for one in given.args if one.arg != "self"]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    required = []
    for at, (one, default) in enumerate(zip(positional + given.kwonlyargs, defaults, strict=True)):
        place = f"at-{at} " if at < len(positional) else ""
        usual = f" default-{ast.unparse(default)}" if default else ""
        yield f"{path}({one.arg}): {place}{ast.unparse(one.annotation)}{usual}"
        required += [] if default else [one.arg]
    if given.kwarg:
        yield f"{path}(**): options"
    # One word, so that a further required argument counts as a break.
    if kind == "function":
        yield f"{path}(): {'-'.join(['requires', *required])}"


def facts(node: ast.stmt, owner: str = "") -> Iterator[str]:
    if isinstance(node, ast.FunctionDef) and is_public(node.name):
        yield from function_facts(owner + node.name, node)
    elif isinstance(node, ast.AnnAssign) and is_public(name := ast.unparse(node.target)):
        yield f"{owner}{name}: {ast.unparse(node.annotation)}"
    elif isinstance(node, ast.Assign):
        yield f"{owner}{ast.unparse(node.targets[0])}: {ast.unparse(node.value)}"
    elif isinstance(node, ast.ClassDef):
        yield " ".join([f"{node.name}: class", *map(ast.unparse, node.bases)])
        for member in node.body:
            yield from facts(member, f"{node.name}.")


for line in ast.parse((PACKAGE / "__init__.py").read_text()).body:
    if isinstance(line, ast.ImportFrom):
        exported = {one.name for one in line.names}
        for node in ast.parse((PACKAGE / f"{line.module}.py").read_text()).body:
            if getattr(node, "name", None) in exported:
                print("\n".join(facts(node)))
