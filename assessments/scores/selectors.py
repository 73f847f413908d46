from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db.models import QuerySet, Value

from assessments.common.models import Assessment
from assessments.covid.models import CovidAssessment
from assessments.news2.models import News2Assessment
from assessments.pressure.selectors import with_readings
from vitara.people.models import Patient

# When, which table, and the id in it.
Key = tuple[datetime, int, int]


def _tables() -> list[QuerySet[Any]]:
    return [CovidAssessment.objects.all(), News2Assessment.objects.all(), with_readings()]


def history(patient: Patient) -> QuerySet[Any, Key]:
    """Keys only, newest first, so that the three tables can be paged as one."""
    first, *others = (
        rows.filter(patient=patient)
        .annotate(table=Value(at))
        .values_list("assessed_at", "table", "id")
        .order_by()
        for at, rows in enumerate(_tables())
    )
    keys: QuerySet[Any, Key] = first.union(*others, all=True)
    return keys.order_by("-assessed_at", "table", "-id")


def load(keys: Iterable[Key]) -> list[Assessment]:
    wanted = [(table, pk) for _when, table, pk in keys]
    found = [
        rows.select_related("assessed_by").in_bulk([pk for table, pk in wanted if table == at])
        for at, rows in enumerate(_tables())
    ]
    return [found[table][pk] for table, pk in wanted]
