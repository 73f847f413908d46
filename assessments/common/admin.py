from typing import TypeVar

from django.contrib import admin
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from assessments.common.models import Assessment, Score
from assessments.common.questions import Questions
from assessments.common.selectors import lines
from vitara.audit.admin_bases import ReadOnlyAdmin

A = TypeVar("A", bound=Assessment)
S = TypeVar("S", bound=Score)


class AssessmentAdmin(ReadOnlyAdmin[A]):
    list_display = ["assessed_at", "patient", "outcome", "assessed_by", "withdrawn_at"]
    list_select_related = ["patient", "assessed_by"]
    view_on_site = False

    @admin.display(description=_("result"))
    def outcome(self, assessment: A) -> str:
        return format_html('<a href="{}">{}</a>', assessment.get_absolute_url(), assessment.headline)


class ScoreAdmin(AssessmentAdmin[S]):
    questions: Questions
    fields = [
        "patient", "assessed_at", "assessed_by", "outcome", "alert_severity", "given", "client_id",
        "withdrawn_at", "withdrawn_by", "withdrawal_reason",
    ]  # fmt: skip

    @admin.display(description=_("answers"))
    def given(self, score: S) -> str:
        found = lines(self.questions, score.answers, {}).values()
        return format_html_join("", "{}: {}<br>", ((line.label, line.text or "–") for line in found))
