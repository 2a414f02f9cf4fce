"""A run on disk: its journal, its lock, its result, and what an edit invalidates."""
