"""The constants that shape a model, in named groups. One set serves all data.

Code reads them when it runs, so a test or a benchmark can patch one. Limits of formats and engines, and
numerical tolerances, stay beside the code that needs them.
"""
