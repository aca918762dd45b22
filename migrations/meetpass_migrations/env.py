"""Alembic runs this file. `upgrade` hands it a connection that holds the migration lock."""

from alembic import context

from meetpass.jobs.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table="meetpass_version",
    render_as_batch=True,
)
context.run_migrations()
