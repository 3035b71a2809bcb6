"""Trees that follow the gradient of a loss."""
