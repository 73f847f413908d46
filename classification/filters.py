from typing import Any

import django_filters

from classification.selectors import effective
from vitara.people.models import Patient


class ScopeFilter(django_filters.FilterSet):
    careRecipientId = django_filters.ModelChoiceFilter(
        "patient",
        queryset=lambda request: (
            Patient.objects.visible_to(request.user) if request else Patient.objects.none()
        ),
        help_text="The set that applies to this patient. By default, the global set.",
    )
    search = django_filters.CharFilter("label", "icontains")

    def filter_queryset(self, rows: Any) -> Any:
        # Leaving the scope out is a choice too, which django-filter would pass over.
        given = self.form.cleaned_data
        return self.filters["search"].filter(effective(rows, given["careRecipientId"]), given["search"])
