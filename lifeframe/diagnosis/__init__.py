"""`diagnose()`: whether a group wears out, with the assumptions of a plain fit tested on its own lives."""
