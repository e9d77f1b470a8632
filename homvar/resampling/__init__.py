"""Null batches, seeds, blocks and workers, and the rule from resamples to a p-value.

Nothing here is public.
"""
