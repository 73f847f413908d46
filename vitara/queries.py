"""For the few queries that run on every reading, where building the SQL costs more than running it."""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any, Generic, TypeVar, TypeVarTuple

import orjson
from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.models import BooleanField, F, Func, JSONField, Model, Q, QuerySet, Subquery, Value
from django.db.models.base import ModelState

from vitara import moved

__getattr__ = moved.serve_from(__name__)


M = TypeVar("M", bound=Model)
Given = TypeVarTuple("Given")
Row = tuple[Any, ...]
Parameter = str | datetime
PLACEHOLDER: Any = ["placeholder"]


def as_json(values: Any) -> str:
    try:
        return orjson.dumps(values, default=str).decode()
    except TypeError:  # Keys that are not plain strings need an option that doubles the time.
        return orjson.dumps(values, default=str, option=orjson.OPT_NON_STR_KEYS).decode()


MARK = as_json(PLACEHOLDER)


class InIds(Func):
    """`filter(InIds("patient_id", ids))` is `patient_id__in=ids`, with one parameter however many ids.

    Unlike IN, it lets PostgreSQL use an index when it is one side of an OR.
    """

    output_field = BooleanField()

    def __init__(self, column: str, ids: Iterable[int] | QuerySet[Any, Any]) -> None:
        self.is_query = isinstance(ids, QuerySet)
        super().__init__(F(column), Subquery(ids) if isinstance(ids, QuerySet) else Value(as_json(list(ids))))

    def as_sqlite(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        opening, closing = (" IN ", "") if self.is_query else (" IN (SELECT value FROM json_each(", "))")
        return self.as_sql(compiler, connection, template=f"%(expressions)s{closing}", arg_joiner=opening)

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        opening, closing = (
            ("", "") if self.is_query else ("(SELECT json_array_elements_text(", "::json)::bigint)")
        )
        return self.as_sql(
            compiler, connection, template=f"%(expressions)s{closing})", arg_joiner=f" = ANY(ARRAY{opening}"
        )


class _Statement:
    """A query that has been compiled with `marks` standing in for some of its parameters."""

    def __init__(self, query: QuerySet[Any, Any], marks: Sequence[Parameter]) -> None:
        compiler = query.query.get_compiler(connection=connection)
        self.sql, self.parameters = compiler.as_sql()
        self.converters = _converters(compiler)
        as_stored = _as_stored(marks)
        self.places = [as_stored.index(each) if each in as_stored else None for each in self.parameters]
        if connection.vendor == "postgresql":
            operations: Any = connection.ops
            types = ["text" if isinstance(mark, str) else "timestamptz" for mark in marks]
            # The other parameters are written out, or no partial index could be used.
            self.sql %= tuple(
                operations.compose_sql("%s", [each]) if place is None else f"${place + 1}::{types[place]}"
                for each, place in zip(self.parameters, self.places, strict=True)
            )

    def run(self, *given: Parameter) -> list[Row]:
        database: Any = connections[DEFAULT_DB_ALIAS]
        if database.vendor == "postgresql":
            cursor, values = database.binding_cursor(), list(given)
        else:
            as_stored, pairs = _as_stored(given), zip(self.parameters, self.places, strict=True)
            cursor, values = database.cursor(), [each if at is None else as_stored[at] for each, at in pairs]
        with cursor:
            cursor.execute(self.sql, values)
            return _converted(cursor.fetchall(), self.converters)


def _as_stored(values: Iterable[Parameter]) -> list[Any]:
    return [
        each if isinstance(each, str) else connection.ops.adapt_datetimefield_value(each) for each in values
    ]


def _converters(compiler: Any) -> list[tuple[int, Callable[[Any], Any]]]:
    """What turns stored values into Python's, each with its column's place. None of them sees a null."""
    found: list[tuple[int, Callable[[Any], Any]]] = []
    columns = [column for column, *_rest in compiler.select]
    for place, (functions, column) in compiler.get_converters(columns).items():
        if connection.vendor == "postgresql" and type(column.output_field) is JSONField:
            found.append((place, orjson.loads))
        else:
            found += [(place, _bound(convert, column)) for convert in functions]
    return found


def _bound(convert: Callable[..., Any], column: Any) -> Callable[[Any], Any]:
    return lambda value: convert(value, column, connection)


def _converted(rows: list[Row], converters: Sequence[tuple[int, Callable[[Any], Any]]]) -> list[Row]:
    if not (rows and converters):
        return rows
    columns: list[Sequence[Any]] = list(zip(*rows, strict=True))
    for place, convert in converters:
        columns[place] = [None if value is None else convert(value) for value in columns[place]]
    return list(zip(*columns, strict=True))


def compiled_once(build: Callable[[*Given], QuerySet[Any, Any]]) -> Callable[[*Given], list[Row]]:
    """Decorates a function that builds a query from times and at most one list. Calling it gives the rows.

    The list goes into the query as JSON, and an empty one finds nothing. A time must go in unchanged.
    """
    run = compiled_even_for_none(build)
    return lambda *given: run(*given) if all(given) else []


def compiled_even_for_none(build: Callable[[*Given], QuerySet[Any, Any]]) -> Callable[[*Given], list[Row]]:
    """As `compiled_once`, for a query that finds some rows even when its list is empty."""

    @cache
    def statement(*are_times: bool) -> _Statement:
        marks: list[Parameter] = [
            datetime(1, 1, 2 + at, tzinfo=UTC) if is_time else MARK for at, is_time in enumerate(are_times)
        ]
        arguments: Any = [PLACEHOLDER if mark is MARK else mark for mark in marks]
        return _Statement(build(*arguments), marks)

    def run(*arguments: *Given) -> list[Row]:
        given: Sequence[Any] = arguments
        values = [each if isinstance(each, datetime) else as_json(list(each)) for each in given]
        return statement(*[isinstance(each, datetime) for each in given]).run(*values)

    return run


class _Shape(Generic[M]):
    """The columns of a query's rows and of their `related` rows, and how to make objects of them.

    List a relation before any that goes through it.
    """

    def __init__(self, rows: QuerySet[M], related: Sequence[str] = ()) -> None:
        chosen: Any = rows.query.get_select_mask()
        self.model = rows.model
        self.names = [
            each.attname for each in rows.model._meta.concrete_fields if not chosen or each in chosen
        ]
        self.columns, self.relations = list(self.names), []
        models: dict[str, Any] = {"": rows.model}
        for path in related:
            parent, _join, name = path.rpartition("__")
            model = models[path] = models[parent]._meta.get_field(name).related_model
            names = [field.attname for field in model._meta.concrete_fields]
            self.columns += [f"{path}__{each}" for each in names]
            self.relations.append((path, parent, name, model, names))

    def instance(self, row: Row) -> M:
        if not self.relations:
            return _instance(self.model, zip(self.names, row, strict=True))
        values = iter(row)
        found = {"": _instance(self.model, zip(self.names, values, strict=False))}
        for path, parent, name, model, names in self.relations:
            found[path] = _instance(model, zip(names, values, strict=False))
            found[parent]._state.fields_cache[name] = None if found[path].pk is None else found[path]
        return found[""]


def instances(rows: QuerySet[M]) -> list[M]:
    """As `list(rows)`, without the work that a model's constructor does on each field."""
    shape = _Shape(rows)
    return list(map(shape.instance, rows.values_list(*shape.columns)))


def instances_once(
    build: Callable[[*Given], QuerySet[M]], *, related: Sequence[str] = ()
) -> Callable[[*Given], list[M]]:
    """As `compiled_once`, for a query of one model's rows, as with `select_related(*related)`."""
    shape: _Shape[M]

    @compiled_once
    def rows(*marks: *Given) -> QuerySet[M, Any]:
        nonlocal shape
        shape = _Shape(query := build(*marks), related)
        return query.values_list(*shape.columns)

    return lambda *given: [shape.instance(row) for row in rows(*given)]


def lookup_once(model: type[M], *, by: Sequence[str], related: Sequence[str]) -> Callable[[str], M | None]:
    """Finds the row that has a key in one of the columns `by`, as with `select_related(*related)`."""

    @cache
    def compiled() -> tuple[_Shape[M], _Statement]:
        rows = model._base_manager.filter(Q(*((column, MARK) for column in by), _connector=Q.OR)).order_by()
        shape = _Shape(rows, related)
        return shape, _Statement(rows.values_list(*shape.columns), [MARK])

    def find(key: str) -> M | None:
        shape, statement = compiled()
        return next(map(shape.instance, statement.run(key)), None)

    return find


def _instance(model: type[M], columns: Iterable[tuple[str, Any]]) -> M:
    row, state = model.__new__(model), ModelState()
    state.adding, state.db = False, DEFAULT_DB_ALIAS
    row.__dict__ = dict(columns, _state=state)
    return row
