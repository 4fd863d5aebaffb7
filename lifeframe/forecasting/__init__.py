"""Forecasts, above all from the history of the lives themselves, and their test against that history."""
