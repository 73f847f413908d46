"""Django's PostgreSQL backend, made safe behind a pooler such as PgBouncer in transaction mode.

There each transaction may run on another server connection, so nothing may be left on one: no session
lock, `SET`, `LISTEN`, temporary table, prepared statement or open cursor. PgBouncer carries the time zone
over by itself. Cursors and prepared statements are used only where a connection is found to be direct.
"""

from typing import Any

from django.db.backends.postgresql import base, operations
from psycopg import RawCursor


class DatabaseOperations(operations.DatabaseOperations):
    def last_executed_query(self, cursor: Any, sql: Any, params: Any) -> Any:
        """For Django's log of queries. psycopg does not keep the text of a prepared statement."""
        return super().last_executed_query(cursor, sql, params) or sql


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = DatabaseOperations

    def init_connection_state(self) -> None:
        super().init_connection_state()
        # A pooler greets its clients with a process id of its own making.
        (answering,) = self.connection.execute("SELECT pg_backend_pid()").fetchone()
        self._is_direct = answering == self.connection.info.backend_pid
        # Django's own cursors never prepare, so this is for `binding_cursor` alone.
        self.connection.prepare_threshold = 0 if self._is_direct else None

    def chunked_cursor(self) -> Any:
        """Behind a pooler, rows come a few at a time only inside a transaction."""
        with self.cursor():  # Which connects, if need be.
            can_hold_one = self.in_atomic_block or self._is_direct
        return super().chunked_cursor() if can_hold_one else self.cursor()

    def binding_cursor(self) -> Any:
        """For a statement that runs often. Its parameters are written $1, $2, and are sent apart from it.

        So a large one is neither quoted nor scanned as SQL, and a direct connection plans it only once.
        """
        self.close_if_health_check_failed()
        if self.connection is None:
            self.ensure_connection()
        with self.wrap_database_errors:
            return self._prepare_cursor(RawCursor(self.connection))  # type: ignore[attr-defined]
