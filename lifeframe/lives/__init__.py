"""Reading, checking and grouping life records: what the estimators share."""
