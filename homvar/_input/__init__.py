"""The one way in: from whatever the caller has to checked, labelled float64 groups.

An adapter reads each library's containers. Matching rows and features, grouping, ordering
and the warnings then happen once, for every form.
"""

from .batch import Batch
from .covariates import Covariates
from .data import Data, Policy
from .forms import read, read_independent, read_one
from .names import Names
from .roles import Roles, Structure
from .summaries import read_summaries
