"""Nodes, links, whole networks, files and changes."""
