"""Opening what the user names: a URL, a connection, a database file, other files or data frames."""
