"""What to learn and how: the settings of a task, and the table of methods."""
