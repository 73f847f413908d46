import json
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext as _

from plans.prescribing.models import Plan
from plans.prototypes.models import Origin, Prototype, columns
from plans.prototypes.validity import faults
from vitara.audit.admin_bases import AuditedAdmin


class PrototypeForm(forms.ModelForm[Prototype]):
    class Meta:
        model = Prototype
        fields = ["source"]
        widgets = {"source": forms.Textarea({"rows": 30, "cols": 100, "spellcheck": "false"})}

    def clean_source(self) -> str:
        try:
            document = json.loads(self.cleaned_data["source"])
        except (ValueError, RecursionError) as error:
            raise forms.ValidationError(_("This is not JSON: %s") % error) from None
        if found := faults(document):
            raise forms.ValidationError(found)
        row, values = self.instance, columns(document)
        if row.pk and (row.identifier, row.type) != (values["identifier"], values["type"]):
            raise forms.ValidationError(
                _("Plans rely on the identifier and the type, so they cannot change.")
            )
        if not row.pk and Prototype.objects.filter(identifier=values["identifier"]).exists():
            raise forms.ValidationError(_("Another prototype has this identifier."))
        for name, value in (values | {"origin": Origin.ADMIN}).items():
            setattr(row, name, value)
        return values["source"]


@admin.register(Prototype)
class PrototypeAdmin(AuditedAdmin[Prototype]):
    form = PrototypeForm
    list_display = ["name", "identifier", "type", "origin"]
    list_filter = ["type", "origin"]
    search_fields = ["name", "identifier"]

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """An edit to one from a file or a service would be undone at the next start."""
        return obj is None or obj.origin in (Origin.SHIPPED, Origin.ADMIN)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return obj is None or (
            obj.origin == Origin.ADMIN
            and not Plan.objects.standing().filter(prototype=obj.identifier).exists()
        )
