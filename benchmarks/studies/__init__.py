"""Simulation studies. Each is a command, named on the page that shows its figures."""
