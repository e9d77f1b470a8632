"""The four analyses: of groups, of the variance, of its components, and of the means."""
