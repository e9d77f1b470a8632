"""`Names`: what the caller's columns are called, for reports, advice and plots."""

from collections.abc import Hashable, Mapping, Sequence

import attrs

from ..._common.text import label
from ..columns.keyword_columns import KeywordColumns


@attrs.frozen
class Names:
    #: By keyword, such as "values" or "cluster": the columns' names as text.
    titles: Mapping[str, str] = attrs.Factory(dict)
    #: By keyword: the names by which the columns were taken from a frame.
    keys: Mapping[str, Sequence[Hashable]] = attrs.Factory(dict)

    #: A name for each column of the groups' labels, even if it has none of its own.
    by: tuple[str, ...] = ("group",)
    #: For a formula or a fitted model: what was taken as groups, covariates and clusters.
    model: str = ""
    #: Whether the clusters came from a term of a formula, such as ``(1 | mouse)``.
    has_random_term: bool = False

    @classmethod
    def of(cls, values: Hashable, options: Mapping[str, KeywordColumns]) -> "Names":
        titles = {role: option.title for role, option in options.items()}
        if values not in (None, ""):
            titles["values"] = label(values)
        named = (o for o in options.values() if len(o.keys) == len(o.columns))
        keys = {option.name: option.keys for option in named}
        if "by" not in options:
            return cls(titles, keys)
        given = keys.get("by") or [column.name for column in options["by"].columns]
        unnamed = [f"group {i + 1}" for i in range(len(given))] if given[1:] else ["group"]
        pairs = zip(given, unnamed, strict=True)
        by = (
            own if x in (None, "") or given.count(x) > 1 else label(x) for x, own in pairs
        )
        return cls(titles, keys, tuple(by))

    def title(self, role: str, otherwise: str = "") -> str:
        return self.titles.get(role) or otherwise
