"""The compiled search for a path and a class on each of its `priority` links. docs/classes.md has the method.

It follows the rules of `service.solvers.routing.kernel`, and like it shares no code with the checker.
"""
