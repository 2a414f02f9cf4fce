"""What a study may say, and its loading."""
