"""The one way in: from whatever the caller has to checked, labelled float64 groups.

An adapter reads each library's containers. Matching rows and features, grouping, ordering
and the checks then happen once, for every form.
"""

from .columns.covariates import Covariates
from .data.batch import Batch
from .data.groups import Data, Policy
from .data.names import Names
from .data.roles import Roles, Structure
from .forms.summaries import read_summaries
from .reading import read, read_independent, read_one
