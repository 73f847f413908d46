"""Filters that several lists share."""

from datetime import datetime, time
from typing import Any

import django_filters
from django import forms
from django.utils import timezone
from django.utils.dateparse import parse_date, parse_datetime
from django.utils.translation import gettext_lazy as _

LARGEST_ID = 2**63 - 1


class IdFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, min_value=0, max_value=LARGEST_ID, **kwargs)

    def get_max_validator(self) -> None:
        return None


class MomentField(forms.CharField):
    """An ISO date or date and time. A bare date means `time_of_day` on that day."""

    def __init__(self, *, time_of_day: time, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.time_of_day = time_of_day

    def clean(self, value: Any) -> datetime | None:
        if not (text := super().clean(value)):
            return None
        try:
            day = parse_date(text)
            moment = datetime.combine(day, self.time_of_day) if day else parse_datetime(text)
        except ValueError:
            moment = None
        if moment is None or not 1900 <= moment.year < 9999:
            raise forms.ValidationError(_("Enter a date such as 2026-03-31, or an ISO 8601 time."))
        return moment if timezone.is_aware(moment) else timezone.make_aware(moment)


class StartFilter(django_filters.CharFilter):
    field_class = MomentField

    def __init__(self, field_name: str, **kwargs: Any) -> None:
        super().__init__(field_name, lookup_expr="gte", time_of_day=time.min, **kwargs)


class EndFilter(django_filters.CharFilter):
    """A bare date includes that whole day."""

    field_class = MomentField

    def __init__(self, field_name: str, **kwargs: Any) -> None:
        super().__init__(field_name, lookup_expr="lte", time_of_day=time.max, **kwargs)
