"""The plots. This package is imported, and matplotlib with it, only when one is drawn."""

try:
    import matplotlib
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Install it with `pip install matplotlib`, or install "
        'homvar[plot] from its clone with `pip install ".[plot]"`.'
    ) from error
