"""Names, defaults and designs; and applying a test to chunks of features."""
