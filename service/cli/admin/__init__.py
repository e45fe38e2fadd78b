"""Running the service: the server, the demo, tokens and backups."""
