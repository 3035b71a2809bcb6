"""FOIL-D's tuple sets as tables, and the queries over them."""
