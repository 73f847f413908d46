"""Whether a prototype itself is well written."""

import json
from collections.abc import Iterator
from typing import Any

import jsonschema_rs
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from classification.kinds import Kind, parse_unit
from plans import paths
from plans.documents import Document, is_storable
from plans.prototypes.rules import VITAL_PARTS, Definition, schema_problems, validator

LARGEST_PROTOTYPE = 100_000  # Characters of JSON.

_WORDS = {"type": "string", "minLength": 1, "maxLength": 200}
_TEXT = {"anyOf": [_WORDS, {"type": "object", "minProperties": 1, "additionalProperties": _WORDS}]}
SHAPE = {
    "type": "object",
    "required": ["identifier", "type", "name", "schema"],
    "properties": {
        "identifier": {"type": "string", "pattern": r"^[A-Za-z0-9_.:|-]{1,100}$"},
        "type": {"enum": ["therapy", "measurement"]},
        "name": _TEXT,
        "schema": {"type": "object"},
        "labels": {"type": "object", "additionalProperties": _TEXT},
        "hints": {"type": "object", "additionalProperties": {"type": "array", "items": _TEXT}},
        "values": {
            "type": "object",
            "additionalProperties": {
                "type": "object",
                "properties": dict.fromkeys(["path", "unit", "unitPath"], _WORDS),
            },
        },
        "vitals": {
            "type": "array",
            "maxItems": 20,
            "items": {
                "type": "object",
                "required": ["kind"],
                "properties": {"kind": {"enum": Kind.values}, **dict.fromkeys(VITAL_PARTS, _WORDS)},
                "additionalProperties": False,
            },
        },
    },
}


def faults(document: Any) -> list[str]:
    try:
        if not is_storable(document) or len(json.dumps(document)) > LARGEST_PROTOTYPE:
            return [_("It must be plain JSON of at most 100,000 characters.")]
        if problems := schema_problems(SHAPE, document):
            return [f"{problem.field}: {problem.message}".removeprefix(": ") for problem in problems]
        return list(_schema_faults(document["schema"])) or list(_mapping_faults(Definition(document)))
    except (RecursionError, ValueError):
        return [_("It is nested too deeply.")]


def _schema_faults(schema: Document) -> Iterator[str]:
    if any(not reference.startswith("#") for reference in _references(schema)):
        yield _("schema: a $ref may only point inside the schema.")
        return
    try:
        validator(json.dumps(schema))
    except (jsonschema_rs.ValidationError, jsonschema_rs.ReferencingError) as error:
        yield f"schema: {error.message}"


def _references(part: Any) -> Iterator[str]:
    if isinstance(part, dict) and isinstance(part.get("$ref"), str):
        yield part["$ref"]
    if isinstance(part, dict | list):
        for child in part.values() if isinstance(part, dict) else part:
            yield from _references(child)


def _mapping_faults(prototype: Definition) -> Iterator[str]:
    for name, mapping in prototype.values.items():
        if not all(
            map(paths.is_path, [name, *(mapping[key] for key in ("path", "unitPath") if key in mapping)])
        ):
            yield _("values.%(name)s: write a path like observations[0].value.") % {"name": name}
    for vital in prototype.document.get("vitals", []):
        kind = Kind(vital["kind"])
        parts = ["systolic", "diastolic"] if kind == Kind.BLOOD_PRESSURE else ["value"]
        if set(vital) != {"kind", *parts} or not {vital[part] for part in parts} <= set(prototype.measures):
            facts = {"kind": kind.value, "parts": ", ".join(parts)}
            yield (
                _("vitals: for %(kind)s, name one of the prototype's numbers as each of: %(parts)s.") % facts
            )
        elif "unitPath" not in prototype.values.get(name := vital[parts[0]], {}):
            try:
                parse_unit(kind, prototype.unit(name))
            except ValidationError as refusal:
                yield f"values.{name}.unit: {refusal.messages[0]}"
