"""A formula's terms and random effects, from formulaic's tokens."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from ..._common.errors import called
from .algebra import Symbol, expand_terms


class Atom(NamedTuple):
    """One variable of a formula: a name, or code such as ``log(age)``."""

    text: str
    is_name: bool

    @property
    def key(self) -> "Atom":
        """The same for two spellings that differ only in their spaces."""
        return self if self.is_name else Atom("".join(self.text.split()), False)


class RandomEffect(NamedTuple):
    """One of lme4's terms, such as ``(age | mouse)``."""

    #: The variables whose combinations are the levels.
    levels: tuple[Atom, ...]
    #: The terms whose slopes vary among them.
    slopes: tuple[tuple[Atom, ...], ...]


class RightSide(NamedTuple):
    terms: list[tuple[Atom, ...]]
    has_intercept: bool
    random: list[RandomEffect]


def load_formulaic() -> Any:
    try:
        import formulaic
    except ImportError as error:
        raise ImportError(
            "Formulas need formulaic. Install it with `pip install formulaic`, or install "
            'homvar[formula] from its clone with `pip install ".[formula]"`.'
        ) from error
    return formulaic


def _unreadable(formula: str, why: object) -> NoReturn:
    raise ValueError(
        f"The formula {formula!r} cannot be read: {str(why).splitlines()[0]} Write it like "
        "'y ~ arm + age + (1 | mouse)', with arithmetic on the right inside I(), and odd "
        "names between backticks."
    ) from None


def _tokens(formula: str, part: str) -> list[Any]:
    formulaic = load_formulaic()
    try:
        return list(formulaic.parser.algos.tokenize(part))
    except formulaic.errors.FormulaicError as error:
        _unreadable(formula, error)


def _is_operator(token: Any, symbol: str) -> bool:
    return token.kind.value == "operator" and symbol in token.token


def split_sides(formula: str) -> tuple[str, str]:
    tokens = _tokens(formula, formula.replace("%", "*"))  # formulaic reads %% as quotes.
    tilde = next((token for token in tokens if _is_operator(token, "~")), None)
    at = -1 if tilde is None else formula.index("~", tilde.source_start)
    left, right = formula[: max(at, 0)].strip(), formula[at + 1 :].strip()
    if not left:
        raise ValueError(
            f"The formula {formula!r} has no left side, which names the values. Call "
            f"{called()}({'y ~ ' + right!r}, data=frame), with their column in place of y."
        )
    return left, right


@functools.lru_cache(maxsize=128)
def right_side(formula: str, others: tuple[str, ...] = ()) -> RightSide:
    """Expand the right side into terms. A dot stands for the columns in `others`."""
    left, right = split_sides(formula)
    tokens = _tokens(formula, right)
    _refuse_special_terms(left, right, tokens)
    fixed, bracketed = _without_random_effects(tokens)
    random: dict[frozenset[Atom], RandomEffect] = {}
    for before_bar, after_bar in bracketed:
        slopes = tuple(_expand(formula, before_bar, ())[0])
        for levels in _expand(formula, after_bar, ())[0]:
            key = frozenset(atom.key for atom in levels)
            earlier = random.get(key, RandomEffect(levels, ()))
            random[key] = earlier._replace(slopes=earlier.slopes + slopes)
    return RightSide(*_expand(formula, fixed, others), list(random.values()))


def _refuse_special_terms(left: str, right: str, tokens: Sequence[Any]) -> None:
    """Refuse R's ``offset`` and ``Error``, with the formula that says the same."""
    for token in tokens:
        function, _, inside = token.token[:-1].partition("(")
        if token.kind.value != "python" or function not in ("offset", "Error"):
            continue
        before, _, after = right.partition(token.token)
        if function == "offset":
            rest = before.rstrip("+ ") + after
            same = f"{left} - ({inside}) ~ {rest.lstrip('+ ') or 1}"
        else:  # The outermost stratum is the independent unit.
            same = f"{left} ~ {before}(1 | {inside.partition('/')[0].strip()}){after}"
        raise ValueError(
            f"A formula here takes no {function}(). This says the same: "
            f"{called()}({same!r}, data=frame)."
        )


def _without_random_effects(
    tokens: list[Any],
) -> tuple[list[Any], list[tuple[list[Any], list[Any]]]]:
    """Put None for each of lme4's ``(x | g)``, and return the tokens of each x and g."""
    fixed: list[Any] = []
    opened, random = list[int](), []
    for token in tokens:
        fixed.append(token)
        if token.kind.value == "context" and token.token == "(":
            opened.append(len(fixed) - 1)
        elif token.kind.value == "context" and opened:
            start = opened.pop()
            inside = range(start, len(fixed))
            bars = (
                i for i in inside if fixed[i] is not None and _is_operator(fixed[i], "|")
            )
            if (bar := next(bars, None)) is not None:
                random.append((fixed[start + 1 : bar], fixed[bar + 1 : -1]))
                fixed[start:] = [None]
    return fixed, random


def _expand(
    formula: str, tokens: list[Any], others: tuple[str, ...]
) -> tuple[list[tuple[Atom, ...]], bool]:
    """Return the terms, and whether there is an intercept."""
    atoms: dict[Atom, Atom] = {}

    def variable(atom: Atom) -> tuple[Atom]:
        """Return it as a term, in the spelling that it first had."""
        return (atoms.setdefault(atom.key, atom),)

    symbols: list[Symbol[Atom]] = []
    for token in tokens:
        if token is None:
            symbols.append([])
        elif token.token == ".":
            symbols.append([variable(Atom(name, True)) for name in others])
        elif token.kind.value in ("name", "python"):
            symbols.append([variable(Atom(token.token, token.kind.value == "name"))])
        elif token.kind.value != "operator" or token.token == "in":
            symbols.append(token.token)
        elif set(operators := token.token.replace("**", "^")) <= set("+-*/:^"):
            symbols.extend(operators)  # formulaic joins neighbouring operators.
        else:
            _unreadable(formula, f"It has {token.token!r} between its terms.")
    try:
        return expand_terms(symbols)
    except (SyntaxError, RecursionError):
        _unreadable(formula, "Its terms, operators and brackets do not fit together.")
