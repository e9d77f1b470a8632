"""What the results share: the printer, the wording of methods and notes, and pictures."""
