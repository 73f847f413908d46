"""Working through due rows, so that one that fails is put off and reported while the others go on.

Two workers can be given the same row, so `work` must lock or claim it and check that it is still due.
"""

import logging
import traceback
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime, timedelta
from functools import cache

from django.db import transaction
from django.db.models import QuerySet

from vitara.db import is_outage
from vitara.health.models import PutOffRow
from vitara.queries import Row, compiled_once

logger = logging.getLogger(__name__)

# Short, since the row can be a STAT's deadline.
FIRST_WAIT, LONGEST_WAIT = timedelta(seconds=10), timedelta(minutes=3)
# A row that no sweep has come back for by this long after its wait was deleted, or is no longer due.
FORGOTTEN_AFTER = timedelta(minutes=3)


def work_through(sweep: str, ids: Iterable[int], work: Callable[[int], object], *, now: datetime) -> None:
    """Call `work` for each row that is not put off, each in its own transaction."""
    ready, failed_before = _ready(sweep, ids, now)
    for row_id in ready:
        try:
            with transaction.atomic():
                work(row_id)
        except Exception as error:
            put_off(sweep, row_id, error, now=now)
        else:
            clear(sweep, failed_before & {row_id})


def work_in_batch(
    sweep: str, ids: Sequence[int], work: Callable[[Sequence[int]], object], *, now: datetime
) -> None:
    """Call `work` once for all rows that are not put off. If it raises, halve them until the fault is found.

    So `work` can see a row again after a rollback, and must load afresh whatever it changes.
    """
    work_unlocked(sweep, ids, transaction.atomic(work), now=now)


def work_unlocked(
    sweep: str, ids: Sequence[int], work: Callable[[Sequence[int]], object], *, now: datetime
) -> None:
    """As `work_in_batch`, with no transaction: for work that reads at length, and is safe to repeat.

    On SQLite, a transaction around all of it would keep new readings waiting.
    """
    ready, failed_before = _ready(sweep, ids, now)
    batches = [ready] if ready else []
    while batches:
        batch = batches.pop()
        try:
            work(batch)
        except Exception as error:
            if len(batch) == 1:
                put_off(sweep, batch[0], error, now=now)
            elif is_outage(error):
                raise
            else:
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
        else:
            clear(sweep, failed_before.intersection(batch))


def put_off_ids(sweep: str, *, now: datetime) -> set[int]:
    """The ids of the rows that are put off. A query with a limit must exclude them, or they could fill it."""
    return set(put_off_rows(sweep, now=now))


def put_off_rows(sweep: str, *, now: datetime) -> QuerySet[PutOffRow, int]:
    """As `put_off_ids`, to be used as a subquery."""
    return PutOffRow.objects.filter(sweep=sweep, retry_at__gt=now).values_list("row_id", flat=True)


def failed_ids(sweep: str) -> list[int]:
    """The ids of the rows that failed, so that a sweep whose rows have no due time can try them again."""
    return list(PutOffRow.objects.filter(sweep=sweep).values_list("row_id", flat=True))


def put_off(
    sweep: str, row_id: int, error: Exception, *, now: datetime, until: datetime | None = None
) -> None:
    """Log and record a failure, or raise it again if it is the database's.

    A sweep that has waits of its own says in `until` when it will try again.
    """
    if is_outage(error):
        raise error
    kind = type(error).__name__[:100]
    # Not `exc_info`: the plain format would print the error's message, which can quote the row.
    where = "".join(traceback.format_tb(error.__traceback__))
    logger.error("Sweep %s put off row %d after %s:\n%s", sweep, row_id, kind, where)
    with transaction.atomic():
        row, _is_new = PutOffRow.objects.select_for_update().get_or_create(
            sweep=sweep, row_id=row_id, defaults={"since": now, "failures": 0, "retry_at": now}
        )
        if until or row.retry_at <= now:  # Otherwise a second worker has just counted this try.
            row.retry_at = until or now + min(FIRST_WAIT * 2 ** min(row.failures, 10), LONGEST_WAIT)
            row.failures, row.error = row.failures + 1, kind
            row.save()


def clear(sweep: str, ids: Collection[int]) -> None:
    if ids:
        PutOffRow.objects.filter(sweep=sweep, row_id__in=ids).delete()


def forget_lapsed(sweep: str, *, now: datetime) -> None:
    """For a sweep that claims its own rows, and so calls `put_off` and `clear` itself."""
    _ready(sweep, [], now)


def _ready(sweep: str, ids: Iterable[int], now: datetime) -> tuple[list[int], set[int]]:
    """The rows to work on now, and those that have a record to clear if they succeed."""
    due = dict.fromkeys(ids)
    retry_at: dict[int, datetime] = dict(_retry_times_query(sweep)())
    clear(sweep, [pk for pk, at in retry_at.items() if pk not in due and at <= now - FORGOTTEN_AFTER])
    return [pk for pk in due if retry_at.get(pk, now) <= now], set(retry_at)


@cache
def _retry_times_query(sweep: str) -> Callable[[], list[Row]]:
    return compiled_once(lambda: PutOffRow.objects.filter(sweep=sweep).values_list("row_id", "retry_at"))
