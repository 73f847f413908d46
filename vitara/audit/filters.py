import django_filters

from vitara.web.filters import EndFilter, IdFilter, StartFilter


class AuditFilter(django_filters.FilterSet):
    patient_id = IdFilter()
    user_id = IdFilter("actor_id")
    action = django_filters.CharFilter()
    start = StartFilter("at")
    end = EndFilter("at")
