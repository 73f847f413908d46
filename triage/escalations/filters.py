import django_filters

from triage.escalations.rules import Status
from vitara.notifications.models import Urgency
from vitara.web.filters import IdFilter


class EscalationFilter(django_filters.FilterSet):
    patient_id = IdFilter()
    status = django_filters.MultipleChoiceFilter(choices=Status.choices, distinct=False)
    priority = django_filters.ChoiceFilter(choices=Urgency.choices)
