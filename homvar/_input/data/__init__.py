"""What the reading hands on: checked groups, and the keywords that describe them."""
