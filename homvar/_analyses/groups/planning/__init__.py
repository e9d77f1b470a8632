"""Planning: running a test on simulated data sets."""
