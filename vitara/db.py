import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Model

from vitara.encryption.fields import Encrypted
from vitara.queries import as_json

M = TypeVar("M", bound=Model)


def insert(rows: Sequence[M]) -> None:
    """As `bulk_create`, for rows whose related rows were saved before they were assigned."""
    if not rows:
        return
    model = type(rows[0])
    if connection.vendor != "postgresql":
        model._base_manager.bulk_create(rows)
        return
    for row, pk in zip(rows, _write(model, _values(rows), keep=None), strict=True):
        row.pk, row._state.adding, row._state.db = pk, False, connection.alias


def upsert(rows: Sequence[M], *, keep: Collection[str] = ()) -> None:
    """Write rows by primary key in one statement, several times as fast as `bulk_update`.

    The fields in `keep` stay as they are in rows that exist.
    """
    if rows:
        upsert_values(type(rows[0]), _values(rows), keep=keep)


def upsert_values(model: type[Model], rows: Sequence[dict[str, Any]], *, keep: Collection[str] = ()) -> None:
    """As `upsert`, with a dict of every column for each row. One that is left out is null."""
    if not rows:
        return
    if connection.vendor == "postgresql":
        _write(model, rows, keep=frozenset(keep))
        return
    fields = [
        each.name for each in model._meta.concrete_fields if not each.primary_key and each.name not in keep
    ]
    model._base_manager.bulk_create(
        [model(**row) for row in rows], update_conflicts=True, unique_fields=["pk"], update_fields=fields
    )


def _values(rows: Sequence[Model]) -> list[dict[str, Any]]:
    names = [field.attname for field in rows[0]._meta.concrete_fields]
    read = attrgetter(*names)
    return [dict(zip(names, read(row), strict=True)) for row in rows]


def _write(model: type[Model], rows: Sequence[dict[str, Any]], *, keep: frozenset[str] | None) -> list[Any]:
    """PostgreSQL reads the rows from one JSON parameter, which spares the ORM's work on each value."""
    for field in model._meta.concrete_fields:
        if isinstance(field, Encrypted):
            for row in rows:
                row[field.attname] = field.get_db_prep_value(row.get(field.attname), connection)
    with connection.cursor() as cursor:
        cursor.execute(_statement(model, keep), [as_json(rows)])
        return [pk for (pk,) in cursor.fetchall()] if keep is None else []


@cache
def _statement(model: type[Model], keep: frozenset[str] | None) -> str:
    meta = model._meta
    table, key = f'"{meta.db_table}"', f'"{meta.pk.column}"'
    fields = [field for field in meta.concrete_fields if keep is not None or not field.primary_key]
    columns = ", ".join(f'"{field.column}"' for field in fields)
    sql = f"INSERT INTO {table} ({columns}) SELECT {columns} FROM json_populate_recordset(NULL::{table}, %s)"
    if keep is None:
        return f"{sql} RETURNING {key}"
    changed = [field.column for field in fields if not field.primary_key and field.name not in keep]
    return f"{sql} ON CONFLICT ({key}) DO UPDATE SET " + ", ".join(
        f'"{name}" = EXCLUDED."{name}"' for name in changed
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
