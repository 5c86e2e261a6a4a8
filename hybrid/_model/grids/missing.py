"""A field has no value off its grid or among NaN. Whatever depends on it must then be NaN too."""

from __future__ import annotations

from collections.abc import Sequence

from hybrid._model.tracing.expression import Expression, Node, apply, in_order, reduce

_COMPARISONS = ("less", "less_equal", "equal")


def keeping_nan(expressions: Sequence[Expression]) -> list[Expression]:
    """The same, but a comparison with a missing value gives NaN too, and not one of its branches."""
    missing: dict[Expression, Expression] = {}  # 0, or NaN where a value that it needs is missing
    hidden: set[Expression] = set()
    for node in in_order(expressions):
        of_arguments = [missing.get(argument, 0.0) for argument in node.arguments]
        if node.op == "field":
            missing[node] = Node("subtract", (node, node))
        elif node.op == "where":
            missing[node] = apply(
                "add", of_arguments[0], apply("where", node.arguments[0], *of_arguments[1:])
            )
        else:
            missing[node] = reduce("add", dict.fromkeys(of_arguments))
        if (node.op in _COMPARISONS and missing[node] != 0.0) or hidden.intersection(node.arguments):
            hidden.add(node)
    return [apply("add", each, missing[each]) if each in hidden else each for each in expressions]
