"""Conditions in the words of their labels, for the person who stands at the machine."""

import ast
from functools import lru_cache, reduce

from treadle.expressions.expression import Expression
from treadle.expressions.kinds import Scope
from treadle.expressions.syntax import function_of, parse
from treadle.signals import Values, msg

_DESCRIBED: dict[object, str] = {}


def unmet(expression: Expression, scope: Scope, now: Values, before: Values) -> list[str]:
    """The conditions of an expression that do not hold, or cannot be known."""
    return [describe(part, scope) for part in expression.conditions if not truth(part, now, before)]


def describe(expression: Expression, scope: Scope) -> str:
    """A report asks for the same few, five times a second."""
    signals = [scope[name] for name in sorted(expression.names) if name in scope]
    key = expression.source, *[(signal.label, signal.label_off) for signal in signals]
    if key not in _DESCRIBED:
        _DESCRIBED[key] = _words(expression.tree, scope, holds=True)
    return _DESCRIBED[key]


def truth(condition: Expression, now: Values, before: Values) -> bool | None:
    """Whether a condition holds, or None if it names something unknown."""
    try:
        return bool(condition.evaluate(now, before)) if condition.known_in(now) else None
    except ArithmeticError:
        return False


def _words(node: ast.expr, scope: Scope, holds: bool) -> str:
    match node:
        case ast.Name(id=name):
            signal = scope[name]
            return (
                signal.label if holds else signal.label_off or msg("Not: {condition}", condition=signal.label)
            )
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return _words(operand, scope, not holds)
        case ast.Call(args=[subject]) if holds and function_of(node) in ("rose", "fell"):
            return _words(subject, scope, holds=function_of(node) == "rose")
        case ast.Call(args=[ast.Name(id=name)]) if function_of(node) == "changed":
            label = scope[name].label
            return (
                msg("{label} changes", label=label) if holds else msg("{label} does not change", label=label)
            )
        case ast.BoolOp(op=op, values=parts):
            texts = [(_words(part, scope, holds), _is_compound(part)) for part in parts]
            join = both if isinstance(op, ast.And) == holds else _either
            return reduce(join, (msg("({part})", part=text) if nested else text for text, nested in texts))
    names, template = _template(node)
    labels = {str(at): scope[name].label if name in scope else name for at, name in enumerate(names)}
    text = msg(template, **labels)
    return text if holds else msg("Not: {condition}", condition=text)


def both(first: str, second: str) -> str:
    return msg("{first} and {second}", first=first, second=second)


def _either(first: str, second: str) -> str:
    return msg("{first} or {second}", first=first, second=second)


def _is_compound(node: ast.expr) -> bool:
    return _is_compound(node.operand) if isinstance(node, ast.UnaryOp) else isinstance(node, ast.BoolOp)


@lru_cache(maxsize=1024)
def _template(formula: ast.expr) -> tuple[list[str], str]:
    """A formula with a numbered gap for each name in it."""
    tree = parse(ast.unparse(formula))
    names: list[str] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            names.append(node.id)
            node.id = f"{{{len(names) - 1}}}"
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            node.value = node.value.replace("{", "{{").replace("}", "}}")
    text = ast.unparse(tree)
    for sign, word in ((" >= ", " ≥ "), (" <= ", " ≤ "), (" == ", " = "), (" != ", " ≠ ")):
        text = text.replace(sign, word)
    return names, text
