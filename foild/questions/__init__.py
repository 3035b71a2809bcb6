"""From `--for-each` and `--predict` to a table of examples, which the rest of foild takes as any other."""
