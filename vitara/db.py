import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from django.db import connection
from django.db.models import Model

M = TypeVar("M", bound=Model)


def upsert(rows: Sequence[M], *, keep: Collection[str] = ()) -> None:
    """Write rows by primary key in one statement, several times as fast as `bulk_update`.

    The fields in `keep` stay as they are in rows that exist.
    """
    if rows:
        meta = rows[0]._meta
        fields = [
            field.name for field in meta.concrete_fields if not field.primary_key and field.name not in keep
        ]
        type(rows[0])._base_manager.bulk_create(
            rows, update_conflicts=True, unique_fields=["pk"], update_fields=fields
        )


def take_turn(name: str) -> None:
    """Be the only writer under this name until the transaction ends, so that a check stays true."""
    if connection.vendor == "postgresql":  # SQLite has one writer anyway.
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])


@contextmanager
def sole_holder(name: str) -> Iterator[None]:
    """As `take_turn`, for work that spans transactions. SQLite is served by one process at a time."""
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [zlib.crc32(name.encode())])
    try:
        yield
    finally:
        connection.close()  # Which lets go of the lock.
