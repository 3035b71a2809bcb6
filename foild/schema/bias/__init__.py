"""An explicit bias: modes, types, maximum uses and constants, as Aleph and TILDE have them."""
