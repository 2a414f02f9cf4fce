"""Parsers of users' files, which know nothing of reliability."""
