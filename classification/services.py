from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from classification.models import RangeRow
from classification.selectors import has_own_set
from vitara.audit.services import delete_audited, save_audited, snapshot
from vitara.db import take_turn
from vitara.people.models import Patient, User

Row = TypeVar("Row", bound=RangeRow)

MOST_ROWS_IN_A_SET = 50


def lock_ranges() -> None:
    """Two rows checked side by side could otherwise overlap."""
    take_turn("ranges")


def check_room(row: RangeRow) -> None:
    if type(row).objects.filter(patient_id=row.patient_id).exclude(pk=row.pk).count() >= MOST_ROWS_IN_A_SET:
        raise ValidationError(_("A set holds at most %(count)d rows.") % {"count": MOST_ROWS_IN_A_SET})


@transaction.atomic
def save_range(row: Row, *, actor: User | None) -> Row:
    lock_ranges()
    check_room(row)
    row.full_clean()
    return save_audited(row, actor=actor)


@transaction.atomic
def delete_range(row: RangeRow, *, actor: User | None) -> None:
    lock_ranges()
    if row.is_shipped:
        raise ValidationError({"is_shipped": _("A shipped row can be edited, but not deleted.")})
    delete_audited(row, actor=actor)


@transaction.atomic
def copy_global_set(table: type[Row], patient: Patient, *, actor: User | None) -> list[Row]:
    lock_ranges()
    if has_own_set(table, patient):
        raise ValidationError(_("This patient has their own set already."))
    copies = [
        table(**snapshot(row) | {"patient_id": patient.pk}) for row in table.objects.filter(patient=None)
    ]
    return [save_audited(copy, actor=actor) for copy in copies]


@transaction.atomic
def return_to_global_set(table: type[RangeRow], patient: Patient, *, actor: User | None) -> None:
    lock_ranges()
    for row in table.objects.filter(patient=patient):
        delete_range(row, actor=actor)
