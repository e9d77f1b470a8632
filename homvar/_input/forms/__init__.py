"""The forms that data come in: long, separate groups, or summaries."""
