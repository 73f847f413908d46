import django_filters
from django.db.models import QuerySet

from assessments.glucose import selectors
from assessments.glucose.models import Assessment
from vitara.web.filters import IdFilter


class AssessmentFilter(django_filters.FilterSet):
    id = IdFilter()
    termId = IdFilter("term_id")
    userId = IdFilter("user_id")
    careRecipientId = IdFilter("patient_id")
    search = django_filters.CharFilter(method="matching", max_length=200)

    def matching(self, rows: QuerySet[Assessment], name: str, query: str) -> QuerySet[Assessment]:
        return selectors.matching(rows, query)
