"""`TestResult`: its assembly from batches, its figures, its report and its sentence."""
