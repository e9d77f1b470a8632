"""`TestResult`: its assembly from batches, its figures, its notes and its reports."""
