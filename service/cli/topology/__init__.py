"""Networks, their nodes and links, and changes to them."""
