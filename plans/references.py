"""A patient or a user is named by their id as text, or by their external id. A JSON number is only an id."""

import re
from collections.abc import Collection
from typing import Any

from django.db.models import Q, QuerySet

Reference = str | int


class AmbiguousError(Exception):
    """One person's id is another's external id. Guessing could put a plan on the wrong patient."""


def as_id(reference: Any) -> int | None:
    return int(reference) if re.fullmatch("[1-9][0-9]{0,17}", str(reference)) else None


def resolve(people: QuerySet[Any], references: Collection[Reference]) -> dict[Reference, int]:
    """The id of each of these people who is named."""
    ids = [pk for reference in references if (pk := as_id(reference))]
    named = people.filter(
        Q(pk__in=ids) | Q(external_id__in=[each for each in references if isinstance(each, str)])
    )
    found: dict[Reference, int] = {}
    for pk, external_id in named.values_list("pk", "external_id"):
        for reference in {pk, str(pk), external_id}.intersection(references):
            if found.setdefault(reference, pk) != pk:
                raise AmbiguousError
    return found
