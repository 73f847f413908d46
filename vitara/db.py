import sqlite3
import time
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC
from functools import cache
from typing import Any, TypeVar

import psycopg
from django.db import InterfaceError, OperationalError, connection
from django.db.models import Model
from django.db.models.base import ModelState
from psycopg.abc import AdaptContext
from psycopg.adapt import Loader

from vitara.encryption.fields import Encrypted
from vitara.queries import as_json

M = TypeVar("M", bound=Model)

SECONDS_BETWEEN_TRIES = 0.2


def unsaved(model: type[M], **columns: Any) -> M:
    """As `model(**columns)` without its work on each field, given each column whose default varies."""
    row = model.__new__(model)
    row.__dict__ = _defaults(model) | columns
    row._state = ModelState()
    return row


@cache
def _defaults(model: type[Model]) -> dict[str, Any]:
    return {field.attname: field.get_default() for field in model._meta.concrete_fields}


def insert(rows: Sequence[M]) -> None:
    """As `bulk_create`, for rows whose related rows were saved before they were assigned."""
    if not rows:
        return
    model = type(rows[0])
    if connection.vendor != "postgresql":
        model._base_manager.bulk_create(rows)
        return
    key, alias = model._meta.pk.attname, connection.alias
    for row, pk in zip(rows, _write(model, _values(rows), keep=None), strict=True):
        vars(row)[key], row._state.adding, row._state.db = pk, False, alias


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
    names = _defaults(type(rows[0])).keys()
    found = [vars(row).copy() for row in rows]
    for row, values in zip(rows, found, strict=True):
        del values["_state"]
        if values.keys() != names:  # It has deferred fields, or attributes that are no columns.
            values.clear()
            values.update((name, getattr(row, name)) for name in names)
    return found


@cache
def _encrypted_fields(model: type[Model]) -> list[Encrypted]:
    return [field for field in model._meta.concrete_fields if isinstance(field, Encrypted)]


def _write(model: type[Model], rows: Sequence[dict[str, Any]], *, keep: frozenset[str] | None) -> list[Any]:
    """PostgreSQL reads the rows from one JSON parameter, which spares the ORM's work on each value."""
    for field in _encrypted_fields(model):
        name = field.attname
        for row in rows:
            if (value := row.get(name)) not in (None, ""):
                row[name] = field.get_db_prep_value(value, connection)
    with connection.binding_cursor() as cursor:  # type: ignore[attr-defined]
        cursor.execute(_statement(model, keep), [as_json(rows)])
        return [pk for (pk,) in cursor.fetchall()] if keep is None else []


@cache
def _statement(model: type[Model], keep: frozenset[str] | None) -> str:
    meta = model._meta
    table, key = f'"{meta.db_table}"', f'"{meta.pk.column}"'
    fields = [field for field in meta.concrete_fields if keep is not None or not field.primary_key]
    columns = ", ".join(f'"{field.column}"' for field in fields)
    sql = f"INSERT INTO {table} ({columns}) SELECT {columns} FROM json_populate_recordset(NULL::{table}, $1)"
    if keep is None:
        return f"{sql} RETURNING {key}"
    changed = [field.column for field in fields if not field.primary_key and field.name not in keep]
    return f"{sql} ON CONFLICT ({key}) DO UPDATE SET " + ", ".join(
        f'"{name}" = EXCLUDED."{name}"' for name in changed
    )


class UtcLoader(Loader):
    """Gives psycopg's compiled reader of timestamps, which Django would replace with one in Python."""

    timezone = UTC  # Django keeps a loader that is in the connection's zone.

    def __new__(cls, oid: int, context: AdaptContext | None = None) -> Any:
        compiled: Any = psycopg.adapters.get_loader(oid, cls.format)
        return compiled(oid, context)


def tune_connection(*, connection: Any, **signal: Any) -> None:
    if connection.vendor == "postgresql":
        connection.connection.adapters.register_loader("timestamptz", UtcLoader)


def take_turn(name: str) -> None:
    """Be the only writer under this name until the transaction ends, so that a check stays true."""
    if connection.vendor == "postgresql":  # SQLite has one writer anyway.
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])


@contextmanager
def sole_holder(name: str) -> Iterator[None]:
    """As `take_turn`, for work that spans transactions. SQLite is served by one process at a time.

    A second connection holds the lock in an open transaction, since a pooler keeps no session for us.
    """
    if connection.vendor != "postgresql":
        yield
        return
    with closing(connection.copy()) as holder, holder.cursor() as cursor:
        holder.set_autocommit(False)
        while True:
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])
            if cursor.fetchone()[0]:
                break
            holder.rollback()  # Waiting in the database could fill the pool, and starve the lock's owner.
            time.sleep(SECONDS_BETWEEN_TRIES)
        cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        try:
            yield
        finally:
            connection.close()  # The caller may be about to fork.


def is_outage(error: Exception) -> bool:
    """Whether the database is gone, locked or full, which is no row's fault."""
    if not isinstance(error, OperationalError):
        return isinstance(error, InterfaceError)
    if code := getattr(error.__cause__, "sqlite_errorcode", None):
        return bool(code != sqlite3.SQLITE_ERROR)  # Which means that one statement was at fault.
    # PostgreSQL's codes for a broken connection and a shutdown. A server that is gone sends none.
    state = getattr(error.__cause__, "sqlstate", None)
    return state is None or state.startswith(("08", "57P"))
