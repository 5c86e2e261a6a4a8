"""The grammar of formulas. Their text never reaches Python's own parser, let alone `eval`."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, NoReturn

from hybrid._cli.problems.formula import CONSTANTS, FUNCTIONS, OPERATIONS, FieldValue, Formula, Step

MAX_LENGTH = 10_000
MAX_NESTING = 100
RESERVED = frozenset({"x", "t", "and", "or", "not", *CONSTANTS, *FUNCTIONS})
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)
_SPELLINGS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "π": "pi"}
_OTHER_NAMES = {"ln": "log", "e": "exp(1)", "minimum": "min", "maximum": "max", "y": "x[1]", "z": "x[2]"} | {
    f"a{name[3:]}": name for name in FUNCTIONS if name.startswith("arc")
}

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(8)
_PRECEDENCE = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "**": _POWER}
_PRECEDENCE |= dict.fromkeys(["*", "/", "%"], _PRODUCT)
_PRECEDENCE |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], _COMPARISON)


class FileField(NamedTuple):
    field: Callable[..., Any]
    components: int | None  # None for a number


class Scope(NamedTuple):
    """What a formula may name: the parameters, `dim` axes of x, and perhaps t and fields."""

    parameters: Mapping[str, float]
    dim: int = 0
    time: bool = False
    fields: Mapping[str, FileField] = MappingProxyType({})


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def check_name(name: str, kind: str) -> None:
    if not NAME.fullmatch(name):
        raise ValueError(f"a {kind} is named {name!r:.80}; expected letters, digits and '_'")
    if name in (*RESERVED, "π", "uniform"):
        raise ValueError(f"a {kind} is named {name!r}, which has a meaning already; rename it")


def parse(text: str, scope: Scope) -> Formula | float:
    """The formula, or its value if it uses neither x nor t."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    steps = _Parser(text, scope).formula()
    if any(isinstance(step, float) and math.isnan(step) for step in steps):
        raise ValueError(f"{text!r:.80} is undefined (as 0/0 or sqrt(-1) is); expected a number")
    return steps[0] if len(steps) == 1 and isinstance(steps[0], float) else Formula(tuple(steps))


class _Parser:
    """Precedence climbing, with Python's precedences."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.text, self.scope = text, scope
        found = [_Token(match.lastgroup or "", match[0], match.start()) for match in _TOKEN.finditer(text)]
        self.tokens = [token._replace(text=_SPELLINGS.get(token.text, token.text)) for token in found]
        self.tokens.append(_Token("end", "", len(text)))
        self.position = self.depth = 0
        self.steps: list[Step] = []

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def formula(self) -> list[Step]:
        self.expression(_OR)
        self.close("")
        return self.steps

    def expression(self, weakest: int) -> None:
        """An operand, and all that operators of precedence `weakest` or higher join to it."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"the formula is nested more than {MAX_NESTING} deep")
        self.operand(weakest)
        compared = False
        while (precedence := _PRECEDENCE.get(self.next.text, -1)) >= weakest:
            if compared and precedence == _COMPARISON:
                self.fail("comparisons do not chain; write a < b and b < c")
            compared = precedence == _COMPARISON
            operator = self.take().text
            self.expression(_SIGN if precedence == _POWER else precedence + 1)
            self.apply(operator)
        self.depth -= 1

    def operand(self, weakest: int) -> None:
        if self.accept("("):
            self.expression(_OR)
            self.close(")")
        elif self.accept("+"):
            self.expression(_SIGN)
        elif self.accept("-"):
            self.expression(_SIGN)
            self.apply("negative")
        elif weakest <= _NOT and self.accept("not"):
            self.expression(_NOT)
            self.apply("not")
        elif self.next.kind == "number":
            self.steps.append(float(self.take().text))
        elif self.next.kind != "name" or self.next.text in ("and", "or", "not"):
            self.unexpected("a number, a name or '('")
        elif self.next.text in FUNCTIONS:
            self.call(self.take())
        else:
            self.steps.append(self.variable(self.take()))

    def call(self, name: _Token) -> None:
        if not self.accept("("):
            self.unexpected(f"'(' after {name.text}")
        count = 0
        while count == 0 or self.accept(","):
            self.expression(_OR)
            count += 1
        self.close(")")
        arity = FUNCTIONS[name.text].arity
        repeats = count - 1 if name.text in ("min", "max", "hypot") and count > arity else 1
        if count != arity and repeats == 1:
            noun = "argument" if arity == 1 else "arguments"
            self.fail(f"{name.text} takes {arity} {noun}, not {count}", name)
        for _ in range(repeats):
            self.apply(name.text)

    def variable(self, name: _Token) -> Step:
        if name.text in self.scope.parameters:
            return float(self.scope.parameters[name.text])
        if name.text in self.scope.fields:
            return self.field(name)
        if name.text in CONSTANTS:
            return CONSTANTS[name.text]
        if name.text == "x" and self.scope.dim:
            return self.axis(name)
        if name.text == "t" and self.scope.time:
            return "t"
        if name.text in ("x", "t"):
            self.fail(f"this value cannot depend on {name.text}", name)
        kind = "function" if self.next.text == "(" else "name"
        self.fail(f"unknown {kind} {name.text!r:.40}", name, self.suggestion(name.text))

    def field(self, name: _Token) -> FieldValue:
        field, components = self.scope.fields[name.text]
        if self.next.text == "(":
            self.fail(f"a field is read at (x, t) by its name alone; write {name.text}", name)
        if components is None:
            return FieldValue(field, None)
        if (index := self.index(components)) is None:
            self.fail(
                f"the field is a vector; expected {name.text}[0] to {name.text}[{components - 1}]", name
            )
        return FieldValue(field, index)

    def index(self, size: int) -> int | None:
        digits = self.take().text if self.accept("[") and self.next.kind == "number" else ""
        usable = digits.isdigit() and len(digits) < 10 and int(digits) < size and self.accept("]")
        return int(digits) if usable else None

    def axis(self, name: _Token) -> int:
        dim = self.scope.dim
        if dim == 1 and self.next.text != "[":
            return 0
        if (index := self.index(dim)) is None:
            axes = "x or x[0]" if dim == 1 else f"x[0] to x[{dim - 1}]"
            self.fail(f"expected {axes} for a {dim}-D domain", name)
        return index

    def suggestion(self, name: str) -> str:
        if name in ("np", "numpy", "math"):
            return f" Leave out '{name}.'."
        if re.fullmatch(r"x_?\d+", name):
            return " The coordinates are x[0], x[1], ..."
        known = {
            word.lower(): word for word in (*sorted(RESERVED), *self.scope.parameters, *self.scope.fields)
        }
        close = [known[word] for word in difflib.get_close_matches(name.lower(), known, n=1)]
        if meant := [_OTHER_NAMES[name]] if name in _OTHER_NAMES else close:
            return f" Did you mean {meant[0]!r}?"
        if self.next.text == "(":
            return f" The functions are {', '.join(sorted(FUNCTIONS))}."
        return " Define it in [parameters], above its first use there."

    def apply(self, operation: str) -> None:
        # Constants are worked out at once, and in floats, so that 9**9**9**9 is inf and not a long wait.
        arity = OPERATIONS[operation].arity
        arguments = self.steps[-arity:]
        if all(isinstance(step, float) for step in arguments):
            self.steps[-arity:] = [float(Formula((*arguments, operation)).at_time(0.0))]
        else:
            self.steps.append(operation)

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, text: str) -> bool:
        found = self.next.text == text
        self.position += found
        return found

    def close(self, text: str) -> None:
        if self.next.text == "if":
            self.fail("formulas have no 'if'; write where(condition, a, b)")
        if self.next.text == "," and not text:
            self.fail("unexpected ','; the decimal mark is '.', and a list is written [\"a\", \"b\"]")
        if self.next.kind in ("name", "number") or self.next.text == "(":
            self.unexpected("an operator such as '*'")
        if not self.accept(text):
            self.unexpected(f"an operator or {text!r}" if text else "an operator")

    def unexpected(self, expected: str) -> NoReturn:
        self.fail(
            f"expected {expected}, found " + (f"{self.next.text!r:.40}" if self.next.text else "the end")
        )

    def fail(self, reason: str, token: _Token | None = None, advice: str = "") -> NoReturn:
        start = (token or self.next).start
        first, last = max(0, start - 40), start + 40
        shown = self.text[first:last]
        if first > 0:
            shown = "..." + shown
        if last < len(self.text):
            shown += "..."
        raise ValueError(f"{reason} (character {start + 1} of {shown!r})" + (advice and "." + advice))
