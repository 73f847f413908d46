import django_filters

from vitara.web.filters import EndFilter, IdFilter, StartFilter


class EntryFilter(django_filters.FilterSet):
    patient_id = IdFilter()
    start = StartFilter("occurred_at")
    end = EndFilter("occurred_at")
