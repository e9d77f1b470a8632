"""Resampling: seeds, null data sets, workers, and the rule from resamples to a p-value.

Nothing here is public.
"""
