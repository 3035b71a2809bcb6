"""A task's views: the user's SQL, checked and then inlined wherever it is named."""
