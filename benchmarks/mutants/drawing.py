"""Every small change that can be made to the engine's source, and a seeded draw among them."""

import ast
import copy
import random
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.measuring import ROOT

FOLDERS = "bftsym/symbolic", "bftsym/codegen"
PAIRS = [(ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.Lt, ast.LtE), (ast.Gt, ast.GtE), (ast.Eq, ast.NotEq)]
PAIRS += [(ast.In, ast.NotIn), (ast.Is, ast.IsNot), (ast.And, ast.Or), (ast.LShift, ast.RShift), ("min", "max")]
PAIRS += [("any", "all")]
SWAPS = dict(PAIRS) | {b: a for a, b in PAIRS} | {ast.FloorDiv: ast.Mult, ast.Pow: ast.Mult, ast.Mod: ast.FloorDiv}


class Mutant(NamedTuple):
    """`function` is the outermost one around the change, or "" if the change is outside any."""

    path: str
    line: int
    function: str
    old: ast.AST
    new: ast.AST
    tree: ast.Module

    def __str__(self) -> str:
        old, new = (ast.unparse(node).splitlines()[0][:70] for node in (self.old, self.new))
        return f"{self.path}:{self.line}: {old} -> {new}"

    def code(self):
        """The changed module, compiled."""
        changed = copy.deepcopy(self.tree, {id(self.old): self.new})
        return compile(ast.fix_missing_locations(changed), str(ROOT / self.path), "exec")


def drawn(count: int, seed: int) -> list[Mutant]:
    """Each possible change is as likely as any other."""
    found = []
    for path in sorted(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node, function in _nodes(tree, "", ""):
            name = path.relative_to(ROOT).as_posix()
            found += [Mutant(name, node.lineno, function, node, new, tree) for new in _changes(node)]
    random.Random(seed).shuffle(found)
    return found[:count]


def _nodes(node: ast.AST, scope: str, function: str) -> Iterator[tuple[ast.AST, str]]:
    """All but those of annotations and of the messages of errors. A default value runs outside its function."""
    yield node, function
    if isinstance(node, ast.FunctionDef | ast.ClassDef) and not function:
        scope = f"{scope}.{node.name}".lstrip(".")
    for field, value in ast.iter_fields(node):
        inner = function or (scope if isinstance(node, ast.FunctionDef) and field == "body" else "")
        for child in value if isinstance(value, list) else [value]:
            if (
                isinstance(child, ast.AST)
                and not isinstance(child, ast.Raise)
                and field not in ("annotation", "returns")
            ):
                yield from _nodes(child, scope, inner)


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    def replaced(**fields: object) -> ast.AST:
        return ast.copy_location(type(node)(**dict(ast.iter_fields(node)) | fields), node)

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in SWAPS:
            yield replaced(op=SWAPS[type(op)]())
        case ast.Compare(ops=ops):
            for i in (i for i, op in enumerate(ops) if type(op) in SWAPS):
                yield replaced(ops=[*ops[:i], SWAPS[type(ops[i])](), *ops[i + 1 :]])
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Name(id=name) if name in SWAPS:
            yield replaced(id=SWAPS[name])
        case ast.Constant(value=bool(value)):
            yield replaced(value=not value)
        case ast.Constant(value=int(value)):
            yield from (replaced(value=value + step) for step in (1, -1))
        case ast.Constant(value=float(value)):
            yield replaced(value=2 * value or 1.0)
