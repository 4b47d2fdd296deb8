"""The arithmetic of quantile functions, on which `Distributions` is built."""
