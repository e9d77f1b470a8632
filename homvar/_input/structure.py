"""`Structure`: how the data were collected, as the call declared it."""

import attrs


@attrs.frozen(kw_only=True)
class Structure:
    """All that the choice of a design depends on."""

    summaries: bool = False
    paired: bool = False
    covariates: bool = False
