"""Building blocks of the languages that a rule is written in: SQL, English, Prolog and JSON."""
