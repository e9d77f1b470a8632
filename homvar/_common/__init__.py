"""Errors, option checks, types, array tools and special functions."""
