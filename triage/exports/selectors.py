from collections.abc import Iterator
from datetime import datetime

from django.db.models import Q

from classification.kinds import Kind
from triage.observations.models import Observation
from vitara.people.models import Patient
from vitara.queries import instances

ROWS_PER_QUERY = 2000


def readings(
    patient: Patient, *, kind: str = "", start: datetime | None = None, end: datetime | None = None
) -> Iterator[Observation]:
    """The standing readings, vital by vital and oldest first, which is the order of their index.

    They come in short queries, so a slow download holds no cursor or snapshot open.
    """
    period = Q(observed_at__gte=start) if start else Q()
    period &= Q(observed_at__lte=end) if end else Q()
    for each in [kind] if kind else Kind.values:
        rows = patient.observations.standing().filter(period, kind=each).order_by("observed_at", "id")
        rest = rows
        while page := instances(rest[:ROWS_PER_QUERY]):
            yield from page
            last = page[-1]
            rest = rows.filter(Q(observed_at__gt=last.observed_at) | Q(pk__gt=last.pk))
            rest = rest.filter(observed_at__gte=last.observed_at)
