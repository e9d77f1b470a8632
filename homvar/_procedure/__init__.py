"""The request and the default's policy; and applying a test to batches of features."""
