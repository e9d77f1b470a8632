"""What the results share: the printer, the table of estimates, common lines, pictures."""
