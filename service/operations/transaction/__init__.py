"""How a change reaches the database: the cache, the draft, proposals and the shared commit."""
