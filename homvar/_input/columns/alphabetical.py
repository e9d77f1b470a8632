"""Telling an order that was meant from one that sorting has left."""

import re

from ..._common.options import show
from ..._common.typing import Labels

_YEAR_LAST = re.compile(r"\d\d?([/.-])\d\d?\1\d\d")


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
