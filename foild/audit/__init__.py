"""Before learning: how each table keeps time, and which of its values may come from after a cut-off."""
