"""`pathbound lab`: real packets through Linux routers that agents program, in network namespaces."""
