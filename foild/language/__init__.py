"""Reading the English that foild prints, for `--rule`, `--rules`, `--predict` and `--when`.

`words` cuts a text up, and `phrases` parses it by `grammar.peg`. `statements` then gives it a meaning in one
search space: it grows a tree of `rows` along the `paths` that the text names, and hangs `facts` on them.
"""
