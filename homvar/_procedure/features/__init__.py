"""Many features: dividing them into batches, and the batches among the workers."""
