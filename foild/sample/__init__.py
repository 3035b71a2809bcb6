"""Drawing a sample of the examples, and reading the rows that they reach."""
