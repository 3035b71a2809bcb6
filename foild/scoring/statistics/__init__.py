"""Join sizes from summaries of single tables: histograms, and Chow-Liu networks over them."""
