"""Peers, the links between domains, and chains."""
