"""How each engine spells SQL."""
