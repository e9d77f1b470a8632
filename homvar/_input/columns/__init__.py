"""Columns of any library as numbers, labels or times, with their rows lined up."""
