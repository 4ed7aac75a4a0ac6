"""The rules of style that ruff has no check for."""

import ast
import collections

from helpers import ROOT

TREES = {
    path.relative_to(ROOT): ast.parse(path.read_bytes()) for path in sorted((ROOT / "src").rglob("*.py"))
}


def is_packed_assignment(node):
    """Whether it is `a, b = x, y`. A swap is one step, and passes."""
    if not isinstance(node, ast.Assign):
        return False
    sides = [node.targets[0], node.value]
    if not all(isinstance(side, ast.Tuple) for side in sides):
        return False
    names, values = (sorted(map(ast.unparse, side.elts)) for side in sides)
    return names != values


def test_each_assignment_sets_one_thing():
    packed = [
        f"{path}:{node.lineno}"
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if is_packed_assignment(node)
    ]
    assert len(TREES) > 100 and packed == []


def test_no_two_classes_share_a_name():
    names = [node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in collections.Counter(names).items() if count > 1] == []
