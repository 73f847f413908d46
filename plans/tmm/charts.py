"""What chart-data takes and gives."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation.trans_real import parse_accept_lang_header

from plans.detections.selectors import series
from plans.documents import Document
from plans.prototypes.rules import Definition
from plans.tmm.query import QueryError, read_json

OPERATORS = {
    "equal": "$eq",
    "notEqual": "$ne",
    "greater": "$gt",
    "greaterEqual": "$gte",
    "less": "$lt",
    "lessEqual": "$lte",
}


def chart_series(
    detections: Iterable[tuple[datetime, Any, Any]], prototype: Definition, accepted: str
) -> list[Document]:
    languages = [language for language, weight in parse_accept_lang_header(accepted) if weight]
    return [
        {
            "name": prototype.label(name, languages) + (f" [{unit}]" if unit else ""),
            "data": [{"x": at, "y": number} for at, number in points],
        }
        for (name, unit), points in series(detections, prototype).items()
    ]


def read_filters(text: str) -> tuple[Any, Document]:
    """The id of the plan, and the conditions on its detections."""
    filters = read_json(text, "filters")
    if not (isinstance(filters, list) and all(map(_is_filter, filters))):
        raise QueryError(_("'filters' must be a list of objects with 'property', 'operator' and 'value'."))
    plan_ids = [
        each["value"] for each in filters if (each["property"], each["operator"]) == ("planId", "equal")
    ]
    if not plan_ids:
        raise QueryError(_("'filters' must have a 'planId' with the operator 'equal'."))
    return plan_ids[0], {"$and": list(map(_condition, filters))}


def _is_filter(each: Any) -> bool:
    return (
        isinstance(each, dict)
        and "value" in each
        and all(isinstance(each.get(key), str) for key in ("property", "operator"))
    )


def _condition(each: Document) -> Document:
    name, value = "observedAt" if each["property"] == "recordedAt" else each["property"], each["value"]
    if each["operator"] == "between" and isinstance(value, list) and len(value) == 2:
        first, last = value
        is_day = isinstance(last, str) and len(last) == len("2026-03-31") and name == "observedAt"
        return {name: {"$gte": first, "$lte": f"{last}T23:59:59.999Z" if is_day else last}}
    if each["operator"] not in OPERATORS:
        raise QueryError(
            _("A filter's operator is 'between', with two values, or one of: %s.") % ", ".join(OPERATORS)
        )
    return {name: {OPERATORS[each["operator"]]: value}}
