"""Notes, and the other remarks that a report makes, as data.

Code that must pick among them asks for a note's `Kind` or a line's `Heading`. It never
reads their words, which are only for people and may hold the user's own labels.
"""

import enum
from collections.abc import Iterable
from typing import Any, NamedTuple

from .text import capital

#: A line under a report's title: a heading, and its text.
Fact = tuple[str, str]


class Heading(enum.StrEnum):
    """The headings of the lines that one report may take over from another."""

    ANSWER = "Answer"
    #: What the answer hangs on. A report that has an answer joins the two.
    PROVISO = "Proviso"
    CHOICE = "Choice"
    MODEL = "Model"
    CLUSTERS = "Clusters"
    GAPS = "Gaps"
    CHECKS = "Checks"
    DROPPED = "Dropped"


class Kind(enum.Enum):
    """What a note is about."""

    #: How the input was read, or what was left out of it.
    INPUT = enum.auto()
    #: A limit of the method, with groups of these sizes or in this design.
    METHOD = enum.auto()
    #: An assumption that these data seem not to meet.
    ASSUMPTION = enum.auto()
    #: Too few resamples, or resamples that have no statistic.
    RESAMPLING = enum.auto()
    #: How to read a confidence interval beside its p-value.
    INTERVAL = enum.auto()
    #: Why something has no test or no estimate.
    NO_TEST = enum.auto()
    #: How to read an estimate, such as an average over effects that differ.
    ESTIMATE = enum.auto()


class Note(str):
    """The text of a note, which also knows what it is about."""

    kind: Kind

    def __new__(cls, kind: Kind, text: str) -> "Note":
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.kind, str(self))


def notes_of(kind: Kind, texts: Iterable[str]) -> tuple[Note, ...]:
    """Return texts as notes of one kind. Any that is a note already keeps its own."""
    return tuple(text if isinstance(text, Note) else Note(kind, text) for text in texts)


class Caution(NamedTuple):
    """An assumption that seems to fail, with its long wording and its short one."""

    #: Whole sentences: what was found, why it matters, and what to do.
    note: str
    #: A clause for the report's ``Checks:`` line.
    clause: str
    changes_conclusion: bool
    #: The name of the check that found it, where another report needs that.
    check: str = ""
    #: Whether an analysis without the assumption could be run.
    has_remedy: bool = True
    #: If the conclusion hangs on what only the user knows: sentences for the answer.
    proviso: str = ""
    #: With those, whether the note stays too; and if not, a clause in its place.
    keeps_note: bool = True
    brief: str = ""

    @classmethod
    def of(cls, clause: str, advice: str, changes_conclusion: Any) -> "Caution":
        """Build one whose note is its clause and then some advice.

        The clause must start with a word of ours, since the note gives that a capital.
        """
        return cls(f"{capital(clause)}. {advice}", clause, bool(changes_conclusion))


def report_cautions(cautions: Iterable[Caution]) -> tuple[list[Note], list[Fact]]:
    """Give those that change a conclusion a note or a proviso, and the rest one line."""
    notes, clauses, facts = [], [], list[Fact]()
    for caution in cautions:
        if caution.proviso:
            facts.append((Heading.PROVISO, caution.proviso))
        if caution.proviso and not caution.keeps_note:
            clauses.append(caution.brief)
        elif caution.changes_conclusion:
            notes.append(Note(Kind.ASSUMPTION, caution.note))
        else:
            clauses.append(caution.clause)
    return notes, [*facts, (Heading.CHECKS, "; ".join(clauses))] if clauses else facts


def provisos_in(facts: Iterable[Fact]) -> tuple[str, ...]:
    return tuple(text for heading, text in facts if heading is Heading.PROVISO)


def with_provisos(text: str, facts: Iterable[Fact]) -> str:
    """Add to an answer, or to a sentence for a paper, whatever it hangs on."""
    return " ".join([text, *provisos_in(facts)])


def choice_line(sentences: Iterable[str]) -> list[Fact]:
    """Return the line on what the default has chosen, if there is anything to say."""
    text = " ".join(filter(None, sentences))
    return [(Heading.CHOICE, text)] if text else []
