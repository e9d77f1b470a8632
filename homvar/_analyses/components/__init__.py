"""Variance components: how much of the variance comes from each random factor."""
