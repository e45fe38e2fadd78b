"""Tokens, backups and counts for monitoring."""
