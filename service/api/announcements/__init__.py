"""Announcements, in our own form and as ALTO."""
