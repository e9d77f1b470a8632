"""The results, with their notes, reports, tables and plots."""
