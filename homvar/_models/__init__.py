"""Linear models of the mean and of the variance, and variance components."""
