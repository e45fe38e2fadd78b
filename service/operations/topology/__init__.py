"""Networks, and changes to their nodes and links."""
