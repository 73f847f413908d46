import json
from collections.abc import Mapping
from typing import Any

from vitara.audit.models import AuditEntry
from vitara.people.models import Patient


def sole_patient(query: Mapping[str, Any]) -> int | None:
    """The patient that a valid search of the log is about, if it is about just one."""
    if (pk := query.get("patient_id", "")).isdecimal():
        found = Patient.objects.filter(pk=pk)
    else:
        found = Patient.objects.matching(query.get("search", ""))
    ids = list(found.values_list("pk", flat=True)[:2])
    return ids[0] if len(ids) == 1 else None


def changes(entry: AuditEntry) -> list[str]:
    """A line for each field, such as `last_name: Linnet → Finch`."""
    sides = [
        side if isinstance(side, dict) else {"value": side} for side in (entry.before, entry.after) if side
    ]
    names = dict.fromkeys(name for side in sides for name in side)
    return [f"{name}: {' → '.join(_shown(side[name]) for side in sides if name in side)}" for name in names]


def _shown(value: Any) -> str:
    if value is None or value == "":
        return "–"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
