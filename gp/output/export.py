"""A rule as LaTeX, and as Python that needs nothing of this project."""

import re

from dffl_env import Rule
from dffl_env.kernel_api import CROWDED, HOLDING_TERMINALS, LARGEST_EXPONENT, Terminal
from dffl_env.rules.formula import Token, fold, parse

_SUM, _PRODUCT, _ATOM = range(3)
_LATEX = {  # an operator's template, how tightly the result binds, and how tightly each operand must
    "+": ("#1 + #2", _SUM, (_SUM, _PRODUCT)),
    "-": ("#1 - #2", _SUM, (_SUM, _PRODUCT)),
    "*": (r"#1 \cdot #2", _PRODUCT, (_PRODUCT, _PRODUCT)),
    "neg": ("-#1", _SUM, (_PRODUCT,)),
    "/": (r"\frac{#1}{#2}", _ATOM, ()),
    "min": (r"\min\left(#1, #2\right)", _ATOM, ()),
    "max": (r"\max\left(#1, #2\right)", _ATOM, ()),
    "abs": (r"\left|#1\right|", _ATOM, ()),
    "exp": (r"\exp\left(#1\right)", _ATOM, ()),
    "log": (r"\ln\left(\left|#1\right|\right)", _ATOM, ()),
    "sqrt": (r"\sqrt{\left|#1\right|}", _ATOM, ()),
    "if": (r"\left\{\begin{array}{ll} #2 & \mbox{if } #1 > 0 \\ #3 & \mbox{otherwise} \end{array}\right\}", _ATOM, ()),
}
_PYTHON_HELPERS = {  # an operator's function: its name, its parameters and what it returns
    "/": ("_divide", "a, b", "1.0 if b == 0 else a / b"),
    "min": ("_min", "a, b", "a if a <= b or a != a else b  # NaN passes through"),
    "max": ("_max", "a, b", "a if a >= b or a != a else b  # NaN passes through"),
    "exp": ("_exp", "a", f"math.exp({LARGEST_EXPONENT} if a > {LARGEST_EXPONENT} else a)"),
    "log": ("_log", "a", "0.0 if a == 0 else math.log(abs(a))"),
    "sqrt": ("_sqrt", "a", "math.sqrt(abs(a))"),
    "if": ("_if", "condition, a, b", "a if condition > 0 else b"),
}
_PYTHON_FUNCTIONS = {operator: name for operator, (name, _, _) in _PYTHON_HELPERS.items()} | {"abs": "abs"}
_PYTHON_CHOOSER = '''def choose(candidates):
    """The index of the candidate to start. Each is a dict of terminals; list them by queue place, then machine."""
    values = [priority(**candidate) for candidate in candidates]
    values = [value if value == value else float("inf") for value in values]
    return values.index(min(values))
'''
_PYTHON_HOLDER = '''def choose(pairs, can_hold=True):
    """The index of the pair to start, or None to wait until something happens at this stage.

    Each pair is a dict of terminals, with its "job", its "machine", and whether it "can_start" now. List the waiting
    jobs and then those on their way to this stage, each with every machine of the stage that can run it.
    `can_hold` says whether a machine here is busy or a job is on its way, and at most {crowded} jobs wait.
    Given just the candidates, it picks the best of them.
    """
    values = [priority(**pair) for pair in pairs]
    values = [value if value == value else float("inf") for value in values]
    jobs, machines = set(), set()
    for index in sorted(range(len(pairs)), key=values.__getitem__):
        pair = pairs[index]
        if pair.get("job") not in jobs and pair.get("machine") not in machines:
            if pair.get("can_start", True):
                return index
            if can_hold:
                jobs.add(pair["job"])
                machines.add(pair["machine"])
    return None
'''.replace("{crowded}", str(CROWDED))


def to_latex(rule: Rule) -> str:
    r"""A rule's formula for a math environment. It needs no package.

    Args:
        rule: Any rule.

    >>> print(to_latex(Rule("(ST + 2)/PT")))
    \frac{\mathit{ST} + 2}{\mathit{PT}}
    """

    def leaf(token: Token) -> tuple[str, int]:
        if isinstance(token, str):
            return rf"\mathit{{{token}}}", _ATOM
        digits, _, exponent = repr(token).removesuffix(".0").partition("e")
        text = rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits
        return text, _SUM if token < 0 else _PRODUCT if exponent else _ATOM

    def branch(operator: str, *operands: tuple[str, int]) -> tuple[str, int]:
        template, level, least = _LATEX[operator]
        texts = [
            rf"\left({text}\right)" if least and own < least[place] else text
            for place, (text, own) in enumerate(operands)
        ]
        return re.sub(r"#(\d)", lambda mark: texts[int(mark[1]) - 1], template), level

    return fold(parse(rule.formula), leaf, branch)[0]


def to_python(rule: Rule) -> str:
    """The source of a module with `priority(...)` and `choose(candidates)`, which decide exactly as the rule does.

    For a holding rule, `choose` takes the pairs, and returns None to hold.

    Args:
        rule: Any rule.
    """
    postfix, steps = parse(rule.formula), list[str]()

    def branch(operator: str, *operands: str) -> str:
        if operator in _PYTHON_FUNCTIONS:
            text = f"{_PYTHON_FUNCTIONS[operator]}({', '.join(operands)})"
        else:
            text = f"(-{operands[0]})" if operator == "neg" else f"({operands[0]} {operator} {operands[1]})"
        if len(text) < 60:
            return text
        # Named steps keep lines short, and deep formulas within Python's limit on nesting.
        steps.append(f"    part{len(steps) + 1} = {text}\n")
        return f"part{len(steps)}"

    result = fold(postfix, str, branch)
    meanings = "".join(f"    {name}: {Terminal[name].meaning}\n" for name in rule.terminals)
    required = [name for name in rule.terminals if name not in HOLDING_TERMINALS]
    parameters = ", ".join([*required, *(f"{name}=0.0" for name in rule.terminals if name not in required), "**_"])
    priority = (
        f'def priority({parameters}):\n    """Lowest first.\n\n{meanings}    """\n{"".join(steps)}    return {result}\n'
    )
    used = [helper for operator, helper in _PYTHON_HELPERS.items() if operator in postfix]
    helpers = [f"def {name}({operands}):\n    return {value}\n" for name, operands, value in used]
    imports = "\nimport math\n" if any("math." in helper for helper in helpers) else ""
    chooser = _PYTHON_HOLDER if rule.holds else _PYTHON_CHOOSER
    return "\n\n".join([f'"""The dispatching rule {rule.formula}"""\n{imports}', priority, chooser, *helpers])
