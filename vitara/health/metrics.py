"""Prometheus metrics. They are read from the database, so any web process gives the same answer."""

from collections.abc import Iterator
from datetime import datetime

from django.conf import settings
from django.db.models import Count, Min
from django.utils import timezone
from django.utils.module_loading import import_string
from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from vitara.health.models import Heartbeat
from vitara.notifications.models import Channel, Delivery


class Clinic(Collector):
    def collect(self) -> Iterator[Metric]:
        now = timezone.now()
        for source in settings.METRICS:
            yield from import_string(source)(now)


def seconds_since(moment: datetime | None, now: datetime) -> float:
    return (now - moment).total_seconds() if moment else 0


def background_work(now: datetime) -> Iterator[Metric]:
    ages = GaugeMetricFamily(
        "vitara_heartbeat_age_seconds", "Since a process last showed that it works.", labels=["process"]
    )
    for row in Heartbeat.objects.all():
        ages.add_metric([row.process], seconds_since(row.at, now))
    yield ages

    waiting = Delivery.objects.filter(status=Delivery.Status.PENDING).aggregate(
        count=Count("pk"), since=Min("notification__event__at")
    )
    yield GaugeMetricFamily("vitara_outbox_waiting", "Messages not yet delivered.", waiting["count"])
    yield GaugeMetricFamily(
        "vitara_outbox_age_seconds", "The age of the oldest of them.", seconds_since(waiting["since"], now)
    )

    failed = Delivery.objects.filter(status=Delivery.Status.FAILED).order_by()
    counts = dict(failed.values_list("channel").annotate(Count("pk")))
    failures = CounterMetricFamily("vitara_failed_deliveries", "Messages given up on.", labels=["channel"])
    for channel in Channel.values:
        failures.add_metric([channel], counts.get(channel, 0))
    yield failures
