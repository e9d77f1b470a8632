"""`Samples`, and the stores behind it, which hold the numerical care and the speed."""

from .layout import Layout
from .observed import Observed
from .samples import Samples, store_of
from .store import Stacked, Store
from .summarized import Summarized, ValuesNeeded
from .uneven import Uneven
