"""One page of the queue, at a cost that does not grow with the clinic."""

from datetime import timedelta
from functools import cached_property

from django.core.validators import EMPTY_VALUES
from django.db.models import Q, Value
from django.utils import timezone

from triage.risk.counts import HAS_LEFT, Counts
from triage.risk.filters import MEMBERS, QueueFilter, Summaries
from triage.risk.models import QUEUE_ORDER, PatientTriageSummary
from vitara.queries import InIds

# Up to this many rows, reading them all is quicker than asking a further question.
FEW = 2000


class Listing:
    """The filtered queue, for a paginator. Each row on a page is fetched from `rows`."""

    def __init__(self, filters: QueueFilter, *, reach: Q, rows: Summaries) -> None:
        self.found: Summaries = filters.qs
        self.reach, self.rows = reach, rows
        given = filters.form.cleaned_data.items()
        self.chosen = {name: value for name, value in given if value not in EMPTY_VALUES}
        self.ordering = self.chosen.pop("ordering", "")
        self.counts = Counts(reach)

    def __len__(self) -> int:
        return self._length

    @cached_property
    def _length(self) -> int:
        chosen = self.chosen
        if chosen.keys() <= {"risk_level", "non_compliant"}:
            return self.counts.of(**chosen)
        if self.reach or len(chosen) > 1:
            return int(self.found.count())
        [(name, value)] = chosen.items()
        if name in MEMBERS:  # Every patient has a summary, so only those who have left need looking up.
            members = MEMBERS[name](value).filter(~HAS_LEFT).values("patient_id")
            return (members.distinct() if name == "kind" else members).count()
        # These match nearly everyone, so the others are quicker to count.
        if name == "start" and value < timezone.now() - timedelta(hours=12):
            return self._all_but(Q(last_vital_reading__lt=value))
        if name == "end" and value > timezone.now():
            return self._all_but(Q(last_vital_reading__gt=value))
        return int(self.found.count())

    def _all_but(self, heard: Q) -> int:
        # Asked as one condition with OR, PostgreSQL may walk a whole index for these.
        queued = PatientTriageSummary.objects.filter(in_queue=True).order_by().values_list(Value(1))
        others = queued.filter(heard).union(queued.filter(last_vital_reading=None), all=True)
        return max(0, self.counts.of() - others.count())

    def __getitem__(self, page: slice) -> list[PatientTriageSummary]:
        # Sorting ids alone keeps the joins for the rows that are shown.
        ids = self._ids(page)
        rows = {row.pk: row for row in self.rows.filter(InIds("pk", ids)).order_by()} if ids else {}
        return [rows[pk] for pk in ids if pk in rows]

    def _ids(self, page: slice) -> list[int]:
        runs = self._runs(page.stop) if len(self) > FEW else [self._few()]
        if len(runs) == 1:
            return list(runs[0].values_list("pk", flat=True)[page])
        ids: list[int] = []
        for run in runs:
            ids += run.values_list("pk", flat=True)[: page.stop - len(ids)]
        return ids[page]

    def _few(self) -> Summaries:
        """PostgreSQL cannot tell that a search is for a rare name, and would walk the whole queue for it."""
        name = next(iter(self.chosen)) if len(self.chosen) == 1 else "search"
        if self.reach or name not in MEMBERS or name not in self.chosen:
            return self.found
        members = MEMBERS[name](self.chosen[name]).order_by().values("patient_id")
        return self.found.filter(InIds("pk", members))

    def _runs(self, rows: int) -> list[Summaries]:
        """The first rows as stretches, each either short or in the order of an index.

        An index for every order would slow down each reading, which rewrites its patient's summary.
        """
        if self.ordering in ("risk_score", "-active_alerts_count"):
            return self._around_last(rows)
        if self.ordering.endswith("last_vital_reading"):
            never = self.found.filter(last_vital_reading=None).order_by(*QUEUE_ORDER)
            heard = self.found.filter(last_vital_reading__isnull=False)
            return [heard, never] if self.ordering.startswith("-") else [never, heard]
        return [self.found]

    def _around_last(self, rows: int) -> list[Summaries]:
        """Split the first `rows` rows into those that sort before the last one, and those that tie with it.

        Thousands can tie, so the ties are put in the queue's own order.
        """
        found, column = self.found, self.ordering.lstrip("-")
        for last in found.order_by(self.ordering).values_list(column, flat=True)[rows - 1 : rows]:
            before = {f"{column}__{'lt' if self.ordering == column else 'gt'}": last}
            return [found.filter(**before), found.filter(**{column: last}).order_by(*QUEUE_ORDER)]
        return [found]
