"""The plots. matplotlib is slow to import, so each function that needs it imports it."""
