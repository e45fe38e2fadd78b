"""Connections, transactions, the core tables, and the reader and writer that every feature uses."""
