"""Alembic's entry point. `service.store.db.migrate` calls it inside a transaction of its own."""

from alembic import context

from service.store.db.schema import metadata

context.configure(
    connection=context.config.attributes["connection"], target_metadata=metadata, transactional_ddl=True
)
context.run_migrations()
