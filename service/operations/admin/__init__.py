"""What an administrator does: tokens, backups and counts for monitoring."""
