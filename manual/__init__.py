"""What builds the manual in docs/."""
