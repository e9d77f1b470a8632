"""Which test was used, and why, in words."""

from collections.abc import Sequence

import numpy as np

from .._input import Data
from .._procedure.chunk import ChunkResult
from .._procedure.decision import ALPHA
from .._procedure.plan import Plan, in_words
from .._procedure.procedure import LARGE_GROUP, Procedure
from .report import number, p_equals


def method(procedure: Procedure, chunks: Sequence[ChunkResult], things: str = "") -> str:
    """Describe the tests of one data set or, given a word for them, of many `things`."""
    if not chunks:
        return procedure.profile.title
    outcomes = [outcome for chunk in chunks for outcome in chunk.decision.outcomes]
    for_shape = [outcome for outcome in outcomes if outcome.for_shape]
    smoothed = [o for o in outcomes if o.replaces is not None and not o.for_shape]
    if things or not (for_shape or smoothed):
        plans = [chunk.plan for chunk in chunks]
        if things == "features":  # The fullest first.
            plans.sort(key=lambda plan: plan.sizes[::-1], reverse=True)
        text = in_words([*plans, *(o.plan for o in smoothed)])
        if for_shape:
            count = sum(len(outcome.places) for outcome in for_shape)
            text += (
                f"; for {count:,} of the {things}, whose groups differ in shape, "
                f"{in_words([outcome.plan for outcome in for_shape])}"
            )
    elif for_shape:
        text = f"{in_words([for_shape[0].plan])}, chosen because the groups differ in shape"
    else:
        text = in_words([smoothed[0].plan])
    return (
        text
        if procedure.ratio == 1
        else f"{text}, against a ratio of {number(procedure.ratio, 6)}"
    )


def simulated_method(procedure: Procedure, plan: Plan) -> str:
    text = in_words([plan])
    if procedure.is_default and min(plan.sizes) >= LARGE_GROUP:
        return f"{text}; or where shapes differ, {procedure.shape_free(plan).variant}"
    return text


def choice(procedure: Procedure, data: Data, chunks: Sequence[ChunkResult]) -> str:
    """Return a sentence on the default's choice for one data set."""
    if data.shape or not (procedure.is_default and chunks):
        return ""
    plan, decision = chunks[0].plan, chunks[0].decision
    if min(plan.sizes) < LARGE_GROUP:
        if procedure.chosen is not None or procedure.is_paired:
            return ""
        return (
            "The Brown-Forsythe test was bootstrapped because a group has under "
            f"{LARGE_GROUP} values."
        )
    assert decision.shape_pvalue is not None
    shape, other = (
        decision.shape_pvalue.item(),
        procedure.shape_free(plan).hypothesis.profile.title,
    )
    if decision.outcomes[-1].for_shape:
        return (
            f"The groups differ in shape (shape check, {p_equals(shape)}), so their "
            f"variances were compared by {other}, and not by the Brown-Forsythe test, "
            "which assumes a common shape."
        )
    if np.isnan(shape):
        return (
            "The Brown-Forsythe test was used, since a constant group has no shape to "
            "check."
        )
    if shape < ALPHA:
        return (
            f"The groups differ in shape (shape check, {p_equals(shape)}), but the "
            f"Brown-Forsythe test was kept: neither it nor {other} gives a p-value under "
            "0.1."
        )
    text = (
        "The Brown-Forsythe test was used because a check found no difference in shape "
        f"({p_equals(shape)})"
    )
    if procedure.chosen is None and not plan.hypothesis.design.suits_references:
        return f"{text}, and was bootstrapped because of the covariates' leverage."
    return f"{text}."
