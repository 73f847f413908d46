from django.contrib import admin
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from plans.documents import State
from plans.prescribing.models import Plan
from vitara.audit.admin_bases import ReadOnlyAdmin


@admin.register(Plan)
class PlanAdmin(ReadOnlyAdmin[Plan]):
    """A plan is changed on its own page, where the rules for changing it apply."""

    list_display = ["id", "name", "patient", "type", "prototype", "verdict__adherence", "state", "page"]
    list_filter = ["type", "prototype", "verdict__is_adherent", "verdict__is_compliant", "state"]
    list_select_related = ["patient", "verdict"]
    sortable_by = ["id", "type", "prototype", "verdict__adherence"]
    readonly_fields = ["page"]
    view_on_site = False

    @admin.display(description=_("page"))
    def page(self, plan: Plan) -> str:
        if plan.state == State.DELETED:
            return ""
        return format_html('<a href="{}">{}</a>', plan.get_absolute_url(), _("Open or change"))
