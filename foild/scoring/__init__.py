"""Judging candidates: a scorer sums histograms, a criterion rates them, and the splitter picks the best."""
