from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model
from django.utils import timezone

from vitara.audit.services import record
from vitara.backups import archive
from vitara.backups.tables import LEFT_EMPTY, columns, tables
from vitara.environment import replacing
from vitara.people.models import User

ROWS_PER_FETCH = 200
BYTES_PER_PART = 2**20


def back_up(path: Path) -> int:
    """Write the database as it stood at one moment, without holding up writers. Returns the row count."""
    if not User.objects.exists():  # A scheduled job with the wrong settings must not look as if it worked.
        raise archive.BackupError("This database has no users. Check VITARA_DATA_DIR and DATABASE_URL.")
    if path.exists() and not _is_replaceable(path):
        raise archive.BackupError(f"{path} exists and is not a Vitara backup. Choose another name.")
    counts: Counter[str] = Counter()

    def parts() -> Iterator[dict[str, Any]]:
        yield {"made_at": timezone.now(), "migrations": MigrationLoader(connection).graph.leaf_nodes()}
        for table, model in tables(apps).items():
            for rows in () if table in LEFT_EMPTY else _rows_in_parts(model):
                counts[table] += len(rows)
                yield {"table": table, "columns": list(columns(model)), "rows": rows}

    with replacing(path) as file, _snapshot():
        archive.write(file, parts())
    record(actor=None, action="backup.made", after={"rows": counts.total()})
    return counts.total()


def _is_replaceable(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.stat().st_size == 0 or archive.is_backup(file)


@contextmanager
def _snapshot() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
    else:
        # `atomic` begins IMMEDIATE here, which would stop every writer until the backup is done.
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")


def _rows_in_parts(model: type[Model]) -> Iterator[list[Any]]:
    """Encrypted columns come out opened, so that the file depends on the one key that seals it."""
    rows, size = [], 0
    for row in model._base_manager.order_by("pk").values_list(*columns(model)).iterator(ROWS_PER_FETCH):
        rows.append(row)
        size += sum(len(value) if isinstance(value, str | bytes) else 32 for value in row)
        if size >= BYTES_PER_PART:
            yield rows
            rows, size = [], 0
    if rows:
        yield rows
