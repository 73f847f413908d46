import weakref
from datetime import timedelta

import pytest
from django.db import InterfaceError, OperationalError, connection, transaction
from django.utils import timezone

from vitara.batches import fewer_garbage_collections
from vitara.health.models import Heartbeat, PutOffRow
from vitara.health.sweeps import put_off, put_off_ids, work_in_batch, work_through

pytestmark = pytest.mark.usefixtures("db", "clock")

SWEEP = "test.rows"


class Rows:
    """Work that writes a row for each id, and then fails for the bad ones."""

    def __init__(self, *bad):
        self.bad, self.calls = set(bad), []

    def __call__(self, ids):
        self.calls.append(list(ids))
        for each in ids:
            Heartbeat.objects.update_or_create(process=str(each), defaults={"at": timezone.now()})
        self.fail(ids)

    def fail(self, ids):
        if self.bad & set(ids):
            raise ValueError(f"{'maud'.title()} has 74 %")


def done():
    return {int(each.process) for each in Heartbeat.objects.all()}


def one_by_one(ids, work, sweep=SWEEP):
    work_through(sweep, ids, lambda pk: work([pk]), now=timezone.now())


def in_batch(ids, work, sweep=SWEEP):
    work_in_batch(sweep, ids, work, now=timezone.now())


@pytest.fixture(params=[one_by_one, in_batch])
def run(request):
    return request.param


def test_failing_rows_are_rolled_back_and_put_off_and_the_rest_are_done(run, caplog):
    run([1, 2, 3, 4, 5], Rows(1, 4))
    assert done() == {2, 3, 5}
    assert put_off_ids(SWEEP, now=timezone.now()) == {1, 4}
    assert "ValueError" in caplog.text
    assert "Maud" not in caplog.text


def test_the_wait_doubles_from_ten_seconds_to_three_minutes_and_success_clears_it(run, clock):
    rows, began = Rows(1), timezone.now()
    for failures, wait in enumerate([10, 20, 40, 80, 160, 180, 180], start=1):
        run([1], rows)
        clock.shift(timedelta(seconds=wait - 1))
        run([1], rows)
        record = PutOffRow.objects.get()
        assert (len(rows.calls), record.failures, record.since) == (failures, failures, began)
        clock.shift(timedelta(seconds=1))
    assert put_off_ids(SWEEP, now=timezone.now()) == set()
    run([1], Rows())
    assert (done(), PutOffRow.objects.count()) == ({1}, 0)


def test_a_row_put_off_by_one_sweep_is_done_by_another(run):
    run([1], Rows(1))
    run([1], Rows(), sweep="test.other")
    assert (done(), PutOffRow.objects.get().sweep) == ({1}, SWEEP)


def test_a_sound_batch_is_one_call():
    in_batch([3, 1, 2], rows := Rows())
    in_batch([], rows)
    assert rows.calls == [[3, 1, 2]]


def test_sound_rows_cost_one_query_beside_their_transactions(run, django_assert_max_num_queries):
    with django_assert_max_num_queries(1 + 2 * 20) as queries:
        run(range(20), lambda ids: None)
    assert len([each for each in queries if "SAVEPOINT" not in each["sql"]]) == 1


def test_a_refused_statement_leaves_an_outer_transaction_usable(run):
    class Refused(Rows):
        def fail(self, ids):
            if 1 in ids:
                connection.cursor().execute("SELECT no_such_column FROM health_heartbeat")

    with transaction.atomic():
        Heartbeat.objects.create(process="9", at=timezone.now())
        run([1, 2, 3], Refused())
    assert (done(), PutOffRow.objects.get().row_id) == ({2, 3, 9}, 1)


@pytest.mark.parametrize("error", [OperationalError, InterfaceError])
def test_an_outage_stops_the_sweep_and_blames_no_row(run, error):
    class Down(Rows):
        def fail(self, ids):
            raise error

    with pytest.raises(error):
        run([1, 2], rows := Down())
    assert (len(rows.calls), PutOffRow.objects.count()) == (1, 0)


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has no connection to lose.")
def test_a_connection_that_is_really_lost_blames_no_row(run):
    doomed = connection.copy()  # The test's own must live to roll back.
    with pytest.raises(OperationalError):
        run([1], lambda ids: doomed.cursor().execute("SELECT pg_terminate_backend(pg_backend_pid())"))
    doomed.close()
    assert not PutOffRow.objects.exists()


def test_two_workers_failing_on_one_try_count_once():
    for _worker in range(2):
        put_off(SWEEP, 1, ValueError(), now=timezone.now())
    record = PutOffRow.objects.get()
    assert (record.failures, record.retry_at) == (1, timezone.now() + timedelta(seconds=10))


def test_a_row_that_is_no_longer_due_is_forgotten_three_minutes_after_its_wait(run, clock):
    run([1, 2], Rows(1, 2))
    clock.shift(timedelta(seconds=10 + 179))
    run([], Rows())
    assert PutOffRow.objects.count() == 2
    clock.shift(timedelta(seconds=1))
    run([2], Rows(2))
    assert list(PutOffRow.objects.values_list("row_id", "failures")) == [(2, 2)]


def test_a_batch_is_freed_as_soon_as_it_is_done():
    rows = Rows()
    watched = weakref.ref(rows)
    with fewer_garbage_collections:
        in_batch([1, 2], rows)
        del rows
        assert watched() is None
