"""A stateful PCE for segment routing: RFC 5440, 8231, 8281, 8664, and 8233 for the delay bound.

`listener` accepts routers, `session` keeps the protocol with each, and `head_end` turns its paths into flows
and back. `codec` has the framing, `incoming` reads what routers say, and `outgoing` writes what we say.
"""
