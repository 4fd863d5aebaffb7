"""Dates and times of day, however they are written."""
