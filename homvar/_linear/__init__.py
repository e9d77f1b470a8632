"""The parts that every linear model here is built from."""
