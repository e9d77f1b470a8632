"""Tests of means that allow for unequal spreads. Nothing here is random."""
