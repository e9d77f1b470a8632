"""One printer for every result: as text, as HTML, and as a dictionary for JSON."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.notes import Fact, Heading, Note, with_provisos

_WIDTH = 80
_CELL = "padding:0.15em 0.7em;text-align:{};vertical-align:top;white-space:{}"
MAX_ROWS = 40


def _with_provisos_in_the_answer(facts: Sequence[Fact]) -> Sequence[Fact]:
    if not any(heading is Heading.ANSWER for heading, _ in facts):
        return facts
    return [
        (heading, with_provisos(text, facts) if heading is Heading.ANSWER else text)
        for heading, text in facts
        if heading is not Heading.PROVISO
    ]


@attrs.frozen
class Report:
    title: str
    #: The lines under the title, each a heading and its text.
    facts: Sequence[Fact] = attrs.field(converter=_with_provisos_in_the_answer)
    #: The header, and then the rows.
    table: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    #: If the rows are pairs, how many there are: only the first need be written out.
    n_pairs: int = 0
    #: Another table, under the first.
    second_table: Sequence[Sequence[str]] = ()
    #: If the rows are pairs, how many of the first columns hold labels.
    n_label_columns: int = 2

    def _tables(self) -> Iterator[tuple[Sequence[Sequence[str]], int]]:
        """Yield each table's rows, cut short if they are many, and its columns of text."""
        for rows, n_pairs in (self.table, self.n_pairs), (self.second_table, 0):
            if (more := (n_pairs or len(rows) - 1) - MAX_ROWS) > 1:
                last = [f"({more:,} more)"] + [""] * (len(rows[0]) - 1)
                rows = [*rows[: MAX_ROWS + 1], last]
            if rows:
                yield rows, self.n_label_columns if n_pairs else 1

    def text(self) -> str:
        margin = max(len(name) for name, _ in self.facts) + 2
        facts = (_wrap(f"{name}:".ljust(margin), text) for name, text in self.facts)
        blocks = [_wrap("", self.title), "\n".join(facts)]
        for rows, text_columns in self._tables():
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            align = [f"{'<>'[i >= text_columns]}{n}" for i, n in enumerate(widths)]
            lines = ("  ".join(map(format, row, align)) for row in rows)
            blocks.append("\n".join(line.rstrip() for line in lines))
        if self.notes:
            blocks.append("\n".join(_wrap("Note: ", note) for note in self.notes))
        return "\n\n".join(blocks)

    def html(self) -> str:
        import html

        def safe(text: str) -> str:
            # Notebooks would otherwise typeset what stands between two dollar signs.
            return html.escape(text).replace("$", "<span>$</span>")

        def cell(tag: str, text: str, side: str = "left") -> str:
            spaces = "pre" if tag == "th" or side == "right" else "normal"
            return f'<{tag} style="{_CELL.format(side, spaces)}">{safe(text)}</{tag}>'

        def row(tag: str, texts: Sequence[str], text_columns: int) -> str:
            sides = ("left" if i < text_columns else "right" for i in range(len(texts)))
            cells = (cell(tag, *pair) for pair in zip(texts, sides, strict=True))
            return f"<tr>{''.join(cells)}</tr>"

        table = '<table style="border-collapse:collapse;margin:0.6em 0">{}</table>'.format
        facts = (f"<tr>{cell('th', x)}{cell('td', text)}</tr>" for x, text in self.facts)
        parts = [f"<p><strong>{safe(self.title)}</strong></p>", table("".join(facts))]
        for (header, *rows), left in self._tables():
            titles = row("th", header, left)
            head = f'<thead style="border-bottom:1px solid">{titles}</thead>'
            body = "".join(row("td", texts, left) for texts in rows)
            parts.append(table(f"{head}<tbody>{body}</tbody>"))
        parts += [f"<p><em>Note:</em> {safe(note)}</p>" for note in self.notes]
        classes = "homvar tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}" style="max-width:52em">{"".join(parts)}</div>'


def _wrap(lead: str, text: str) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, lead, " " * len(lead))
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    return wrapper.fill(text)


class Reported(ABC):
    """What every result can do."""

    __slots__ = ()

    @abstractmethod
    def _report(self) -> Report: ...

    @abstractmethod
    def table(self) -> dict[str, Any]:
        """Return a dict of columns of one length, for pandas or polars."""

    def summary(self) -> str:
        """Return a short report, fit to paste into a paper or a log."""
        with np.errstate(all="ignore"):
            return self._report().text()

    def to_dict(self) -> dict[str, Any]:
        """Return the members as a dictionary that `json.dumps` accepts.

        NaN and infinity, which JSON lacks, become None.
        """
        return {name: to_json(value) for name, value in public_fields(self).items()}

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        with np.errstate(all="ignore"):
            return self._report().html()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Reported) or type(other) is not type(self):
            return NotImplemented
        return self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))


class Unpacks(Reported):
    """A test's result, which unpacks as ``statistic, pvalue``, as SciPy's do."""

    __slots__, __test__ = (), False
    statistic: Any
    pvalue: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> Any:
        return (self.statistic, self.pvalue)[index]


def public_fields(instance: Any) -> dict[str, Any]:
    names = (field.name for field in attrs.fields(type(instance)))
    return {name: getattr(instance, name) for name in names if not name.startswith("_")}


def to_json(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        if not (finite := np.isfinite(value)).all():
            value = value.astype(object)
            value[~finite] = None
        return value.tolist()
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return value.tolist()
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Note):
        return str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    return to_json(public_fields(value)) if attrs.has(type(value)) else str(value)
