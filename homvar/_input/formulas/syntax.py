"""A formula's terms and random effects, from formulaic's tokens and its algebra."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, NoReturn

TWO_RANDOM_FACTORS = (
    "The model has more than one random factor, and the clusters must be one set of "
    "independent units. If the factors are nested, give the outermost alone, as in "
    "test('y ~ arm + (1 | outer)', data=frame). If they cross, make one of them a "
    "covariate: test('y ~ arm + C(item) + (1 | subject)', data=frame), with by='arm'."
)


class Atom(NamedTuple):
    """One variable of a formula: a name, or code such as ``log(age)``."""

    text: str
    is_name: bool

    @property
    def key(self) -> "Atom":
        """The same for two spellings that differ only in their spaces."""
        return self if self.is_name else Atom("".join(self.text.split()), False)


class RightSide(NamedTuple):
    terms: list[tuple[Atom, ...]]
    has_intercept: bool
    #: The variables whose combinations are the clusters.
    cluster: list[Atom]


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
            f"test({'y ~ ' + right!r}, data=frame), with their column in place of y."
        )
    return left, right


@functools.lru_cache(maxsize=128)
def right_side(formula: str, others: tuple[str, ...] = ()) -> RightSide:
    """Expand the right side into terms. A dot stands for the columns in `others`."""
    left, right = split_sides(formula)
    tokens = _tokens(formula, right)
    _refuse_special_terms(left, right, tokens)
    fixed, groupings = _without_random_effects(tokens)
    expanded = (term for given in groupings for term in _expand(formula, given, ())[0])
    clusters = {tuple(atom.key for atom in term): term for term in expanded}
    if len(clusters) > 1:
        raise ValueError(TWO_RANDOM_FACTORS)
    cluster = [*itertools.chain(*clusters.values())]
    return RightSide(*_expand(formula, fixed, others), cluster)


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
            f"A formula here takes no {function}(). This says the same: test({same!r}, "
            "data=frame)."
        )


def _without_random_effects(tokens: list[Any]) -> tuple[list[Any], list[list[Any]]]:
    """Put a plain 1 for each of lme4's ``(... | g)``, and return the tokens of each g."""
    fixed: list[Any] = []
    opened, groupings = list[int](), []
    for token in tokens:
        fixed.append(token)
        if token.kind.value == "context" and token.token == "(":
            opened.append(len(fixed) - 1)
        elif token.kind.value == "context" and opened:
            start = opened.pop()
            bars = (i for i in range(start, len(fixed)) if _is_operator(fixed[i], "|"))
            if (bar := next(bars, None)) is not None:
                groupings.append(fixed[bar + 1 : -1])
                fixed[start:] = _tokens("1", "1")
    return fixed, groupings


def _expand(
    formula: str, tokens: list[Any], others: tuple[str, ...]
) -> tuple[list[tuple[Atom, ...]], bool]:
    """Return the terms, and whether there is an intercept.

    formulaic sees only stand-in names, since it would read a variable's code as Python.
    """
    formulaic = load_formulaic()
    atoms: dict[Atom, tuple[str, Atom]] = {}

    def stand_in(atom: Atom) -> str:
        return atoms.setdefault(atom.key, (f"v{len(atoms)}", atom))[0]

    def words() -> Iterator[str]:
        for token in tokens:
            kind, text = token.kind.value, token.token
            if text == ".":
                yield f"({' + '.join(stand_in(Atom(n, True)) for n in others) or 1})"
            elif kind in ("name", "python"):
                yield stand_in(Atom(text, kind == "name"))
            elif kind == "operator" and not set(text) <= set("+-*/:^") and text != "in":
                _unreadable(formula, f"It has {text!r} between its terms.")
            else:  # R's a %in% b is a:b, where formulaic's adds b.
                yield ":" if text == "in" else text

    try:
        parsed = formulaic.Formula(" ".join(words()))
    except (formulaic.errors.FormulaicError, SyntaxError):
        _unreadable(formula, "Its terms, operators and brackets do not fit together.")
    named = dict(atoms.values())
    terms = [tuple(named[f.expr] for f in t.factors if f.expr in named) for t in parsed]
    return [term for term in terms if term], () in terms
