"""The formula language: parsing to postfix tokens, printing, and compiling for the kernel. Nothing here recurses."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..common.errors import InputError, short_repr, unknown
from ..common.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from ..kernel.compiling.lanes import LANES
from ..kernel.priorities.names import is_terminal, terminal_named
from ..kernel.priorities.program import INSTRUCTION, Opcode, Program
from ..kernel.priorities.terminals import HOLDING_TERMINALS, MEMO, Kind, Terminal

T = TypeVar("T")
Token = float | str
"""A number, a terminal's name, or a key of `OPCODES`."""
Postfix = tuple[Token, ...]

OPCODES = {
    "+": Opcode.ADD,
    "-": Opcode.SUBTRACT,
    "*": Opcode.MULTIPLY,
    "/": Opcode.DIVIDE,
    "min": Opcode.MIN,
    "max": Opcode.MAX,
    "abs": Opcode.ABS,
    "neg": Opcode.NEGATE,
    "exp": Opcode.EXP,
    "log": Opcode.LOG,
    "sqrt": Opcode.SQRT,
    "if": Opcode.IF,
}
ARITY: dict[Token, int] = dict.fromkeys(OPCODES, 2)
ARITY |= {"abs": 1, "neg": 1, "exp": 1, "log": 1, "sqrt": 1, "if": 3}
_FUNCTIONS = ("min", "max", "abs", "exp", "log", "sqrt", "if")
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3}
_ATOM = 4

_AGENT_NAME = re.compile(r"\s*(\w+)(?:[&-]\w+)*\s*|.*\.(?:json|npz)|.*:\w+")
_STARTS_AS_NUMBER = re.compile(r"\s*\d(?!\w*_)")  # as "2PT" does, and the name "2PT_WINQ_NPT" does not
_LEXEME = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<call>\w+)\s*\(|(?P<name>\w+)|\S", re.ASCII)


def fold(postfix: Sequence[Token], leaf: Callable[[Token], T], branch: Callable[..., T]) -> T:
    """Reduce a formula bottom-up: `leaf(token)` for numbers and terminals, `branch(operator, *operands)` above them."""
    stack: list[T] = []
    for token in postfix:
        if arity := ARITY.get(token):
            stack[-arity:] = [branch(token, *stack[-arity:])]
        else:
            stack.append(leaf(token))
    return stack[0]


def parse(text: str) -> Postfix:
    if not isinstance(text, str):
        raise InputError(f"a formula must be text, not {short_repr(text)}")
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_FORMULA_LENGTH:,}")
    parser, position = _Parser(), 0
    try:
        for lexeme in _LEXEME.finditer(text.replace("\xa0", " ")):
            position = lexeme.start()
            parser.take(lexeme)
        position = len(text)
        postfix = parser.finish()
    except InputError as error:
        name = _AGENT_NAME.fullmatch(text)
        is_name = name and ("&" in text or not is_terminal(name[1] or "")) and not _STARTS_AS_NUMBER.match(text)
        hint = f" (if it names an agent, pass dffl_lab.make_agent({short_repr(text)}))" if is_name else ""
        raise InputError(f"formula {short_repr(text)}, character {position + 1}: {error}{hint}") from None
    if fold(postfix, lambda _: 0, lambda _, *depths: max(depths) + 1) > MAX_FORMULA_DEPTH:
        raise InputError(f"formula {short_repr(text)} passes the depth limit of {MAX_FORMULA_DEPTH}")
    return postfix


@dataclass
class _Bracket:
    function: str | None
    arguments: int = 1


class _Parser:
    """Dijkstra's shunting yard."""

    def __init__(self) -> None:
        self.output: list[Token] = []
        self.pending: list[str | _Bracket] = []
        self.wants_operand = True

    def take(self, lexeme: re.Match[str]) -> None:
        if len(self.pending) > 2 * MAX_FORMULA_DEPTH:
            raise InputError(f"it passes the depth limit of {MAX_FORMULA_DEPTH}")
        if self.wants_operand:
            self._take_operand(lexeme)
        else:
            self._take_operator(lexeme.group())

    def finish(self) -> Postfix:
        if self.wants_operand:
            raise InputError("it ends where a number or a terminal should follow")
        self._emit_pending(0)
        if self.pending:
            raise InputError("a ')' is missing")
        return tuple(self.output)

    def _take_operand(self, lexeme: re.Match[str]) -> None:
        symbol = lexeme.group()
        if lexeme["number"]:
            if not math.isfinite(float(symbol)):
                raise InputError(f"the number {short_repr(symbol)} is too large")
            self.output.append(float(symbol))
            self.wants_operand = False
        elif lexeme["name"]:
            self.output.append(terminal_named(symbol).name)
            self.wants_operand = False
        elif lexeme["call"]:
            if lexeme["call"].lower() not in _FUNCTIONS:
                raise unknown("function", lexeme["call"], _FUNCTIONS)
            self.pending.append(_Bracket(lexeme["call"].lower()))
        elif symbol in "(-":
            self.pending.append(_Bracket(None) if symbol == "(" else "neg")
        elif symbol != "+":
            raise InputError(f"expected a number, a terminal or '(', not {symbol!r}")

    def _take_operator(self, symbol: str) -> None:
        if symbol in ("+", "-", "*", "/"):
            self._emit_pending(_PRECEDENCE[symbol])
            self.pending.append(symbol)
        elif symbol in (",", ")"):
            self._end_argument(closes=symbol == ")")
        else:
            raise InputError(f"expected one of + - * /, not {short_repr(symbol)}")
        self.wants_operand = symbol != ")"

    def _end_argument(self, closes: bool) -> None:
        self._emit_pending(0)
        bracket = self.pending[-1] if self.pending else None
        if not isinstance(bracket, _Bracket) or not (closes or bracket.function in ("min", "max", "if")):
            commas = "a comma belongs only in min(...), max(...) or if(...)"
            raise InputError("this ')' closes nothing" if closes else commas)
        if bracket.function == "if" and closes != (bracket.arguments == 3):
            raise InputError("if takes three arguments: if(condition, value if it is above 0, value otherwise)")
        if bracket.function in ("min", "max") and bracket.arguments == 1:
            if closes:
                raise InputError(f"{bracket.function} needs at least two arguments")
        elif bracket.function and (closes or bracket.function != "if"):
            self.output.append(bracket.function)
        bracket.arguments += 1
        if closes:
            self.pending.pop()

    def _emit_pending(self, precedence: int) -> None:
        while self.pending and isinstance(top := self.pending[-1], str) and _PRECEDENCE[top] >= precedence:
            self.pending.pop()
            if top == "neg" and isinstance(self.output[-1], float):
                self.output[-1] = -self.output[-1]
            else:
                self.output.append(top)


def to_text(postfix: Sequence[Token]) -> str:
    """Print a formula so that parsing it gives the same floats: `a + (b + c)` keeps its brackets."""

    def leaf(token: Token) -> tuple[str, int]:
        text = token if isinstance(token, str) else repr(float(token)).removesuffix(".0")
        return text, _PRECEDENCE["neg"] if text.startswith("-") else _ATOM

    def bracketed(operand: tuple[str, int], least: int) -> str:
        return operand[0] if operand[1] >= least else f"({operand[0]})"

    def branch(operator: str, *operands: tuple[str, int]) -> tuple[str, int]:
        if operator in _FUNCTIONS:
            return f"{operator}({', '.join(text for text, _ in operands)})", _ATOM
        level = _PRECEDENCE[operator]
        if operator == "neg":
            return "-" + bracketed(operands[0], _ATOM), level
        symbol = f" {operator} " if operator in "+-" else operator
        return bracketed(operands[0], level) + symbol + bracketed(operands[1], level + 1), level

    return fold(postfix, leaf, branch)[0]


def terminals_of(postfix: Sequence[Token]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(token for token in postfix if isinstance(token, str) and token not in ARITY))


def can_hold(postfix: Sequence[Token]) -> bool:
    """Whether it is a holding rule."""
    return any(name in postfix for name in HOLDING_TERMINALS)


def time_power(postfix: Sequence[Token]) -> float:
    """The power of time in a formula's unit: 1 in `ST + PT`, and 0 in `TTD/RT`. Of unlike terms, the highest counts."""

    def leaf(token: Token) -> float | None:  # a number takes the unit of whatever it is added to
        return float(Terminal[token].kind is Kind.DURATION) if isinstance(token, str) else None

    def branch(operator: str, *powers: float | None) -> float | None:
        known = [power for power in powers[operator == "if" :] if power is not None]
        first, last = powers[0] or 0.0, powers[-1] or 0.0
        changed = {"*": first + last, "/": first - last, "sqrt": first / 2, "exp": 0.0, "log": 0.0}
        return changed.get(operator, max(known)) if known else None

    return fold(postfix, leaf, branch) or 0.0


def to_program(postfix: Sequence[Token]) -> Program:
    """Compile for the kernel. A repeated terminal or subexpression is computed once."""
    terminals = terminals_of(postfix)
    constants = list(dict.fromkeys(token for token in postfix if not isinstance(token, str)))
    rows = {token: row for row, token in enumerate([*terminals, *constants])}
    steps: dict[tuple[int, ...], int] = {}

    def branch(operator: str, *operands: int) -> int:
        step = OPCODES[operator], operands[-2:][0], operands[-1], operands[0]
        return steps.setdefault(step, len(rows) + len(steps))

    fold(postfix, rows.__getitem__, branch)
    registers = np.zeros((len(rows) + len(steps), LANES))
    registers[len(terminals) : len(rows)] = np.array(constants, float)[:, None]
    codes = np.array([Terminal[name] for name in terminals], np.int64)
    instructions = np.array([(opcode, target, *operands) for (opcode, *operands), target in steps.items()], INSTRUCTION)
    return Program(codes, instructions, registers, np.empty(len(codes), MEMO))
