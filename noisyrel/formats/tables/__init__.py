"""CSV and .xlsx tables."""
