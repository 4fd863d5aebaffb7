# It runs beside another commit's package, so pytest must not import it for its examples.
collect_ignore = ["record.py"]
