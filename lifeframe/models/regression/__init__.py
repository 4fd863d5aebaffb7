"""Accelerated-life regression: y, the life or its logarithm, is x · β + spread × z, with one β for each group."""
