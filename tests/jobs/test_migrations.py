import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, select

from meetpass.errors import MeetpassError
from meetpass.jobs import tables
from meetpass.jobs.database import Database
from meetpass_migrations import upgrade

MIGRATE_ON_CUE = """
import os, sys, time
from meetpass_migrations import upgrade
print("waiting", flush=True)
while not os.path.exists(sys.argv[2]):
    time.sleep(0.001)
upgrade(sys.argv[1])
"""


def test_the_migrations_give_the_tables_that_the_code_uses(deployment):
    with deployment.database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "meetpass_version"})
        assert compare_metadata(context, tables.metadata) == []
        for table in tables.metadata.tables.values():  # Alembic does not compare primary keys
            stored = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert stored == table.primary_key.columns.keys()


def test_several_processes_migrate_at_once(deployment):
    cue = deployment.folder / "cue"
    command = [sys.executable, "-c", MIGRATE_ON_CUE, deployment.settings.database, str(cue)]
    processes = [deployment.run(*command) for _ in range(3)]
    for process in processes:
        process.wait_for("waiting")
    cue.touch()
    assert [process.popen.wait(60) for process in processes] == [0, 0, 0]
    with deployment.database.reading() as connection:
        assert len(connection.execute(select(tables.deployment)).all()) == 1


def test_a_migration_that_fails_changes_nothing(deployment):
    database = Database(deployment.settings.database)
    deployment.callback(database.close)
    with database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE counters (theirs integer)")
    with pytest.raises(MeetpassError, match=r"cannot be migrated: .*counters.* already exists"):
        upgrade(deployment.settings.database)
    with database.reading() as connection:
        assert inspect(connection).get_table_names() == ["counters"]


def test_a_database_from_a_later_release_is_refused(embedded):
    with embedded.database.writing() as connection:
        connection.exec_driver_sql("UPDATE meetpass_version SET version_num = '9999'")
    with pytest.raises(MeetpassError, match="later release"):
        upgrade(embedded.settings.database)
