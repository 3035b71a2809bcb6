"""A task's views: the user's SQL, checked and then written out wherever its name would stand."""
