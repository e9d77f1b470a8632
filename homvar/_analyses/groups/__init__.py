"""What follows a test of groups: their pairs, their CVs, and the plan of a study."""
