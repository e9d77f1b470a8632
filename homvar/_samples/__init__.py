"""`Samples`, and the layouts and numerical care behind it."""
