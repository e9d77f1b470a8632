"""R's algebra of terms, after Wilkinson and Rogers (1973).

From the loosest to the tightest, the operators are ``+`` and ``-``, ``*`` and ``/``,
``%in%``, ``:``, a sign, and ``^``. A 0 or a 1 stands for no term, and sets the intercept.
"""

import collections
import itertools
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeAlias, TypeVar

_V = TypeVar("_V", bound=Hashable)
#: A list of terms, each of which is a tuple of variables.
_Terms: TypeAlias = list[tuple[_V, ...]]
#: An operator, a bracket or a number; or the terms that a name stands for.
Symbol: TypeAlias = str | list[tuple[_V, ...]]

#: The expansion is refused when it has more terms than this.
_MOST_TERMS = 20_000


def expand_terms(symbols: list[Symbol[_V]]) -> tuple[_Terms[_V], bool]:
    """Return the terms, lowest order first, and whether there is an intercept.

    Symbols that do not fit together raise a `SyntaxError`.
    """
    parser = _Parser(symbols)
    terms = parser.sum() if symbols else []
    if not parser.is_finished():
        raise SyntaxError
    return sorted(terms, key=len), parser.has_intercept


class _Parser(Generic[_V]):
    """Each method reads one level of the operators' precedence, and returns its terms."""

    def __init__(self, symbols: list[Symbol[_V]]) -> None:
        self._symbols = collections.deque(symbols)
        self._is_subtracting = False
        self.has_intercept = True

    def is_finished(self) -> bool:
        return not self._symbols

    def _takes(self, symbol: str) -> bool:
        """Move past the next symbol, if it is this one."""
        is_next = bool(self._symbols) and self._symbols[0] == symbol
        if is_next:
            self._symbols.popleft()
        return is_next

    def _next(self) -> Symbol[_V]:
        if not self._symbols:
            raise SyntaxError
        return self._symbols.popleft()

    def _subtracted(self, read: Callable[[], _Terms[_V]]) -> _Terms[_V]:
        """Read what follows a minus sign, where 1 removes the intercept and 0 adds it."""
        self._is_subtracting = not self._is_subtracting
        terms = read()
        self._is_subtracting = not self._is_subtracting
        return terms

    def sum(self) -> _Terms[_V]:
        terms = self._crossing()
        while True:
            if self._takes("+"):
                terms = _distinct([*terms, *self._crossing()])
            elif self._takes("-"):
                removed = set(map(frozenset, self._subtracted(self._crossing)))
                terms = [term for term in terms if frozenset(term) not in removed]
            else:
                return terms

    def _crossing(self) -> _Terms[_V]:
        terms = self._nesting()
        while True:
            if self._takes("*"):
                right = self._nesting()
                terms = _distinct([*terms, *right, *_products(terms, right)])
            elif self._takes("/"):
                terms = _distinct([*terms, *_products([_joined(terms)], self._nesting())])
            else:
                return terms

    def _nesting(self) -> _Terms[_V]:
        terms = self._interaction()
        while self._takes("in"):
            terms = _products(terms, [_joined(self._interaction())])
        return terms

    def _interaction(self) -> _Terms[_V]:
        terms = self._signed()
        while self._takes(":"):
            terms = _products(terms, self._signed())
        return terms

    def _signed(self) -> _Terms[_V]:
        if self._takes("-"):  # It removes terms from nothing, so only an intercept counts.
            self._subtracted(self._signed)
            return []
        return self._signed() if self._takes("+") else self._power()

    def _power(self) -> _Terms[_V]:
        terms = self._operand()
        while self._takes("^"):
            order = self._next()
            if not (isinstance(order, str) and order.isdigit() and int(order) > 0):
                raise SyntaxError
            base = terms
            for _ in range(min(int(order), len(base)) - 1):
                terms = _products(base, terms)
        return terms

    def _operand(self) -> _Terms[_V]:
        symbol = self._next()
        if not isinstance(symbol, str):
            return symbol
        if symbol in ("0", "1"):
            self.has_intercept = (symbol == "1") != self._is_subtracting
            return []
        if symbol != "(":
            raise SyntaxError
        terms = self.sum()
        if not self._takes(")"):
            raise SyntaxError
        return terms


def _joined(terms: Iterable[tuple[_V, ...]]) -> tuple[_V, ...]:
    """Return the one term that has all the variables of several."""
    return tuple(dict.fromkeys(itertools.chain(*terms)))


def _products(left: _Terms[_V], right: _Terms[_V]) -> _Terms[_V]:
    return _distinct(_joined(pair) for pair in itertools.product(left, right))


def _distinct(terms: Iterable[tuple[_V, ...]]) -> _Terms[_V]:
    """Drop each term that has the same variables as an earlier one."""
    kept: dict[frozenset[_V], tuple[_V, ...]] = {}
    for term in terms:
        kept.setdefault(frozenset(term), term)
        if len(kept) > _MOST_TERMS:
            raise ValueError(
                f"The formula has over {_MOST_TERMS:,} terms, which is the limit. Write "
                "one with fewer interactions, such as 'y ~ (a + b + c)^2'."
            )
    return list(kept.values())
