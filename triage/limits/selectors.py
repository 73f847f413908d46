from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import Any

from django.db.models import DecimalField, F, Q, QuerySet, Value
from django.db.models.functions import Cast
from django.utils.translation import gettext as _

from classification.kinds import Quantity, Unit
from triage.decisions.limits import Bound, Limits, Measure, Slot
from triage.decisions.policy import Policy
from triage.decisions.programmes import Programme
from triage.limits.models import Limit
from triage.programmes.models import Enrolment
from triage.programmes.selectors import policy_by_key
from triage.programmes.sentences import spell_out
from vitara import moved
from vitara.clinic.selectors import clinic
from vitara.people.models import Patient
from vitara.queries import InIds, compiled_once

__getattr__ = moved.serve_from(__name__)

Rows = tuple[tuple[Any, ...], ...]
NO_PATIENT = 0


def limits_for(patient_ids: Collection[int]) -> dict[int, Limits]:
    return {pk: policy.limits for pk, policy in policies_for(patient_ids).items()}


def clinic_limits() -> Limits:
    return limits_for([NO_PATIENT])[NO_PATIENT]


def policies_for(patient_ids: Collection[int]) -> dict[int, Policy]:
    """Each patient's limits and programmes, in one query. The waits in these are the shipped ones."""
    found: dict[int | None, list[tuple[Any, ...]]] = defaultdict(list)
    for row in _rows(patient_ids):
        found[row[0]].append(row[1:])
    defaults = tuple(found[None])
    policy_with = cache(partial(_policy, defaults))  # Or `defaults` would be hashed for each patient.
    return {pk: policy_with(tuple(found.get(pk, ()))) for pk in patient_ids}


@compiled_once
def _rows(patient_ids: Collection[int]) -> QuerySet[Any, Any]:
    """A limit, or else the key of a programme's version in the place of its measure."""
    limits = Limit.objects.filter(Q(patient=None) | Q(InIds("patient_id", patient_ids))).order_by()
    enrolments = Enrolment.objects.filter(InIds("patient_id", patient_ids)).order_by()
    no_value = Cast(Value(None), DecimalField(max_digits=5, decimal_places=1))
    return limits.values_list("patient_id", "measure", "bound", "value", "unit").union(
        enrolments.values_list("patient_id", F("programme__current__key"), Value(""), no_value, Value(" ")),
        all=True,
    )


@lru_cache(maxsize=1024)
def _policy(defaults: Rows, own: Rows) -> Policy:
    """Remembered by content, so a change applies to the very next reading."""
    programmes = [policy_by_key(key) for key, bound, _value, _unit in own if not bound]
    return Policy.of(_by_slot(defaults), _by_slot(own), programmes)


def _by_slot(rows: Rows) -> dict[Slot, Quantity]:
    return {
        (Measure(measure), Bound(bound)): Quantity(value, Unit(unit))
        for measure, bound, value, unit in rows
        if bound
    }


def sentences_of(programme: Programme) -> list[str]:
    """In the clinic's units, and by its limits."""
    return spell_out(
        programme, Limits(clinic_limits().defaults, programme=programme.limits), clinic().glucose_unit
    )


def limit_table(patient: Patient) -> list[tuple[Measure, Unit, list[tuple[Decimal | None, str]]]]:
    """For each measure, each limit that applies to this patient and where it comes from."""
    limits = limits_for([patient.pk])[patient.pk]

    def cell(slot: Slot, unit: Unit) -> tuple[Decimal | None, str]:
        if (limit := limits.effective.get(slot)) is None:
            return None, ""
        sources = [(limits.own, _("own")), (limits.programme, _("programme")), (limits.defaults, _("clinic"))]
        given, source = next((layer[slot], name) for layer, name in sources if slot in layer)
        return limit.shown_in(unit), source if given == limit else _("follows the warning")

    units = {measure: measure.usual_unit for measure in Measure} | {
        Measure.GLUCOSE: Unit(patient.glucose_unit)
    }
    return [
        (measure, unit, [cell((measure, bound), unit) for bound in Bound]) for measure, unit in units.items()
    ]
