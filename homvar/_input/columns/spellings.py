"""Labels as people type them: with stray spaces, in either case, or in no meant order."""

import itertools
import re
import string
from collections.abc import Hashable, Sequence

import numpy as np

from ..._common.options import show
from ..._common.text import label, listed
from ..._common.typing import Labels
from .labels import Factor

#: What a missing label becomes in a spreadsheet, or through ``astype(str)``. "NA" and
#: "None" are left out, since they can name a region or a treatment.
BLANKS = frozenset({"", "nan", "NaN", "NaT", "<NA>"})
#: A genotype has each of its genes twice, as in Aa, AaBb or Rht/rht.
_GENOTYPE = re.compile(r"(?:(?:([a-z]\d*)\1|([a-z]+\d*)[/|]\2)[ ,;_-]*)+")
_YEAR_LAST = re.compile(r"\d\d?([/.-])\d\d?\1\d\d")


def tidied(factor: Factor, name: Hashable, *, are_categories: bool) -> Factor:
    """Merge labels that differ in outer spaces, and make missing those that spell a gap.

    Labels that differ only in case are refused, unless they were declared as categories.
    `name` is that of their column, or None.
    """
    labels = factor.labels
    if isinstance(labels, range | np.ndarray) or {str, tuple}.isdisjoint(map(type, labels)):
        return factor
    stripped = list(map(_stripped, labels))
    if not are_categories:  # A spreadsheet's column may have both 1 and "1".
        numbers = {str(x): x for x in labels if type(x) is int}
        stripped = [numbers.get(x, x) if isinstance(x, str) else x for x in stripped]
    kept = [x for x in dict.fromkeys(stripped) if not _is_blank(x)]
    if not are_categories:
        _refuse_unlike_cases(kept, name)
    if len(kept) == len(labels):
        return factor
    places = {x: i for i, x in enumerate(kept)}
    table = np.array([*(places.get(x, -1) for x in stripped), -1])
    # A label that has only one spelling keeps it, since the call may refer to that.
    counts = np.bincount(table + 1, minlength=len(kept) + 1)[1:]
    for spelling, place in zip(labels, table, strict=False):
        if place >= 0 and counts[place] == 1:
            kept[place] = spelling
    return factor._replace(labels=kept, codes=table[factor.codes])


def _stripped(x: Hashable) -> Hashable:
    if isinstance(x, str):
        return x.strip()
    return tuple(map(_stripped, x)) if isinstance(x, tuple) else x


def _folded(x: Hashable) -> Hashable:
    if isinstance(x, str):
        return x.casefold()
    return tuple(map(_folded, x)) if isinstance(x, tuple) else x


def _is_blank(x: Hashable) -> bool:
    return any(map(_is_blank, x)) if isinstance(x, tuple) else x in BLANKS


def _refuse_unlike_cases(labels: Sequence[Hashable], name: Hashable) -> None:
    folded = list(map(_folded, labels))
    if len(set(folded)) == len(labels):
        return
    alike: dict[Hashable, list[Hashable]] = {}
    for key, spelling in zip(folded, labels, strict=True):
        alike.setdefault(key, []).append(spelling)
    clashes = (x for x in alike.values() if len(x) > 1 and not _is_deliberate(x))
    if shown := [listed(list(map(repr, x))) for x in itertools.islice(clashes, 3)]:
        column = "pd.Series(labels)" if name is None else f"frame[{name!r}]"
        where = "" if name is None else f" of {label(name)}"
        raise ValueError(
            f"Some labels{where} differ only in case: {'; '.join(shown)}. If they mean the "
            f"same, make them equal, as pandas does with {column}.str.strip().str.lower(). "
            f"If they differ, declare them as categories, as {column}.astype('category') "
            "does."
        )


def _is_deliberate(spellings: Sequence[Hashable]) -> bool:
    """Recognize genotypes, and all the gametes of several genes, as AB, Ab, aB and ab."""
    first = spellings[0]
    if isinstance(first, tuple):
        parts = (list(set(part)) for part in zip(*spellings, strict=True))
        return all(len(part) == 1 or _is_deliberate(part) for part in parts)
    text = str(first).casefold()
    if text == "ii" and {*spellings} == {"II", "ii"}:  # These are Roman numerals.
        return False
    return bool(_GENOTYPE.fullmatch(text)) or len(spellings) == 2 ** len(text) > 2


def only_count(labels: Sequence[Hashable]) -> bool:
    """Tell whether some labels only count, as 1, 2 or 0, 1 or a, b or run 1, run 2 do."""
    texts = {f"{x:g}" if isinstance(x, float) else str(x).strip().lower() for x in labels}
    stems = {text.rstrip(string.digits) for text in texts}
    if len(stems) != 1 or not all(text[-1:] in set(string.digits) for text in texts):
        return texts == set(string.ascii_lowercase[: len(texts)])
    numbers = sorted(int(text.removeprefix(*stems)) for text in texts)
    return numbers[0] <= 1 and numbers[-1] - numbers[0] == len(texts) - 1


def refuse_alphabetical(labels: Labels, option: str, as_it_is: str, another: str) -> None:
    """Refuse an order of text labels that may come from sorting alone.

    `as_it_is` and `another` say what to pass for that order, and for a different one.
    """
    texts = [label for label in labels if isinstance(label, str)]
    if len(texts) < len(labels) or texts != sorted(texts) or _is_a_sequence(texts):
        return
    raise ValueError(
        f"{option} would take the labels in the order {show(texts)}, which is merely "
        "alphabetical, as astype('category') and pivot leave it. If you mean that order, "
        f"pass {as_it_is}. If not, {another}."
    )


def _is_a_sequence(texts: list[str]) -> bool:
    """Recognize letters that follow each other, and one stem with rising numbers."""
    if all(len(text) == 1 and text.isalpha() for text in texts):
        return ord(texts[-1]) - ord(texts[0]) < len(texts)
    if all(map(_YEAR_LAST.match, texts)):
        return False
    stems = {re.sub(r"\d+(\.\d+)?", "#", text) for text in texts}
    numbers = [list(map(float, re.findall(r"\d+(?:\.\d+)?", text))) for text in texts]
    return len(stems) == 1 and numbers == sorted(numbers)
