"""Screens: making the smallest of many p-values fit for a false discovery rate."""
