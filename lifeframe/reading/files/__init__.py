"""Files of every format, cut into rows and cells."""
