"""FOIL's own search, which counts tuples and adds one literal at a time."""
