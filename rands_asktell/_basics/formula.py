"""A rule or a cost over a design's factors, written as text so that a study can store it. It is never run as code."""

import ast
import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any

_Part = Callable[[Mapping[str, Any]], Any]
_LONGEST = 2000  # characters
_SUMS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_SUMS |= {ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod}
_TESTS: dict[type, Any] = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_TESTS |= {ast.Eq: operator.eq, ast.NotEq: operator.ne}
_FUNCTIONS: dict[str, Any] = {"min": min, "max": max, "abs": abs}


def formula(text: str, names: Collection[str], what: str) -> _Part:
    """Such as "s <= S and rule != 'spt'". It may have + - * / // %, comparisons, and, or, not, min, max and abs."""

    def part(node: ast.expr) -> _Part:
        match node:
            case ast.Constant(value=int() | float() | str() | None as value):
                return lambda _: value
            case ast.Name(id=name) if name in names:
                return operator.itemgetter(name)
            case ast.Name(id=name):
                raise ValueError(
                    f"{what} has no factor {name!r}; they are {list(names)}, and text needs quotation marks"
                )
            case ast.UnaryOp(op=ast.Not() | ast.USub() as sign):
                inner, change = part(node.operand), operator.not_ if isinstance(sign, ast.Not) else operator.neg
                return lambda design: change(inner(design))
            case ast.BinOp() if type(node.op) in _SUMS:
                left, right, combine = part(node.left), part(node.right), _SUMS[type(node.op)]
                return lambda design: combine(left(design) + 0, right(design) + 0)  # Adding 0 refuses text.
            case ast.BoolOp():
                parts, join = list(map(part, node.values)), all if isinstance(node.op, ast.And) else any
                return lambda design: join(own(design) for own in parts)
            case ast.Compare() if all(type(test) in _TESTS for test in node.ops):
                sides = list(map(part, [node.left, *node.comparators]))
                tests = list(zip((_TESTS[type(test)] for test in node.ops), sides, sides[1:], strict=False))
                return lambda design: all(test(a(design), b(design)) for test, a, b in tests)
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in _FUNCTIONS:
                given = list(map(part, node.args))
                return lambda design: _FUNCTIONS[name](*(own(design) for own in given))
        raise ValueError(f"{what} may have only arithmetic, comparisons, and, or, not, min, max and abs: {text!r:.80}")

    if text in names:
        return operator.itemgetter(text)
    try:
        whole = part(ast.parse(text.strip() if len(text) <= _LONGEST else "", mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{what} cannot be read: {text!r:.80}. Write it like s <= S, a + b == 9 or 3*a + b") from None

    def value(design: Mapping[str, Any]) -> Any:
        try:
            return whole(design)
        except (TypeError, ArithmeticError, RecursionError) as error:
            raise ValueError(f"{what}, {text!r:.80}, failed on {dict(design)}: {error}") from None

    return value
