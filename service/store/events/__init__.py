"""A network's log: the kinds of event, and reading them back."""
