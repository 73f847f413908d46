"""Released names that have since been moved or renamed, in every package.

Other people's code may still import them, so each old module serves them from this table when asked:

    __getattr__ = moved.serve_from(__name__)

The project itself uses only the new names.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

HERE = ""  # The name changed, and its module did not.

# By old module: the new module, and the names that went there. "Old=New" is a name that changed.
MOVED = {
    "assessments.common.forms": {HERE: "Step=FormStep"},
    "assessments.common.selectors": {HERE: "Line=AnswerLine"},
    "assessments.covid.rules": {HERE: "Inputs=CovidInputs Result=CovidResult Risk=CovidRisk"},
    "assessments.glucose.history": {HERE: "Line=HistoryLine Story=CheckHistory"},
    "assessments.glucose.rules": {HERE: "Outcome=CheckOutcome Type=CheckType Run=ProtocolState"},
    "assessments.glucose.serializers": {HERE: "Value=StepValueField"},
    "assessments.glucose.services": {HERE: "Summary=ReportedCheck"},
    "assessments.glucose.steps": {HERE: "take_on=apply_steps"},
    "assessments.news2.rules": {HERE: "Inputs=News2Inputs Result=News2Result Risk=News2Risk"},
    "assessments.pressure.rules": {HERE: "Status=MeasurementStatus Advice=PressureAdvice"},
    "classification.models": {HERE: "Severity=RangeSeverity"},
    "plans.adherence.rules": {HERE: "Finding=DayFinding"},
    "plans.detections.voids": {HERE: "strike=apply_voids"},
    "plans.documents": {HERE: "Rule=FieldRule"},
    "plans.pages.progress": {HERE: "Score=ProgressFigure"},
    "plans.prescribing.schedule": {HERE: "Period=PlanPeriod"},
    "plans.tmm.query": {HERE: "Type=FieldType Test=FieldCondition Group=ConditionGroup"},
    "plans.turns": {"vitara.celery": "one_thread_at_a_time=one_at_a_time"},
    "triage.alerts.concerns": {
        "triage.decisions.state": "Topic",
        "triage.pipeline.results": ("mark_back_in_range raise_concern reset_back_in_range withdraw_concern"),
    },
    "triage.alerts.models": {"triage.decisions.state": "Outcome=AlertOutcome Status=AlertStatus"},
    "triage.alerts.rules": {
        "triage.decisions.breaches": (
            "ALWAYS_PAGED LONGEST_ALERTED LONGEST_PAGED SEVERITY_OF_CLASS Breach badness=signed_values "
            "find_breaches pages=is_live raises_alert worst_breach"
        ),
        "triage.decisions.episodes": "LONGEST_SENSOR_GAP",
        "triage.decisions.events": "DEFAULT_FOLLOW_UP_MINUTES LONGEST_FOLLOW_UP_MINUTES",
        "triage.pipeline.superseded": "is_worse sustained",
    },
    "triage.alerts.selectors": {
        "triage.escalations.selectors": "in_full=alerts_in_full",
        "triage.pipeline.superseded": "urgency",
    },
    "triage.alerts.services": {
        "triage.pipeline.answers": "acknowledge undo_monitoring",
        "triage.pipeline.superseded": "changing end_escalated usual_priority",
        "triage.pipeline.sweeps": "end_due_follow_ups",
    },
    "triage.alerts.tasks": {"triage.pipeline.tasks": "end_due_follow_ups"},
    "triage.billing.rules": {HERE: "Period=BillingPeriod"},
    "triage.cgm.rules": {HERE: "Figures=SensorFigures Level=GlucoseBand"},
    "triage.cgm.selectors": {HERE: "Summary=SensorSummary"},
    "triage.demo.cast": {HERE: ("Course=MonthPattern Programme=MonitoringReason Story=PatientStory")},
    "triage.escalations.rules": {
        "triage.decisions.policy": ("ONE_SITTING REPEATS_WITHIN STAT_ABOVE_SCORE URGENT_AT_BREACH"),
        "triage.decisions.state": "OPEN_STATUSES Status=EscalationStatus can_move",
        "triage.decisions.team": "Reach Team",
    },
    "triage.escalations.services": {
        "triage.pipeline.answers": "advance escalate",
        "triage.pipeline.sweeps": "widen_overdue",
    },
    "triage.escalations.tasks": {"triage.pipeline.tasks": "widen_overdue"},
    "triage.fhir.api": {HERE: "Metadata=CapabilityStatement"},
    "triage.imports.models": {HERE: "Status=ImportStatus"},
    "triage.imports.pacing": {HERE: "giving_way=pausing_for_other_writers"},
    "triage.imports.report": {HERE: "Report=ImportReport"},
    "triage.imports.spool": {HERE: "Spool=DiskSorter"},
    "triage.imports.streams": {HERE: "watched=reporting_progress"},
    "triage.imports.tables.endings": {HERE: "Ending=RowEndings"},
    "triage.imports.tables.timeline": {HERE: "Timeline=FileTimes"},
    "triage.imports.times": {HERE: "Written=WrittenTime"},
    "triage.limits.rules": {
        "triage.decisions.limits": (
            "SLOTS Bound Direction Limits Measure Severity Side Slot is_beyond quantities slot_name"
        )
    },
    "triage.limits.selectors": {"triage.pipeline.superseded": "sensor_delays"},
    "triage.limits.services": {"triage.pipeline.limits": "save_default_limit set_own_limits"},
    "triage.observations.intake": {HERE: "sort_out=check_entries Outcome=ReadingOutcome"},
    "triage.observations.rules": {"triage.decisions.readings": "Reading Source"},
    "triage.observations.services": {
        "triage.pipeline.readings": (
            "LARGEST_BATCH preview_readings record_all_or_none record_readings void_reading"
        )
    },
    "triage.observations.voiding": {"triage.pipeline.readings": "void_readings"},
    "triage.risk.rules": {
        "triage.decisions.scores": (
            "CRITICAL_FROM DAYS_SILENT_IF_NEVER_HEARD DEVIATION_COUNTS_FOR NON_COMPLIANT_FROM_DAYS "
            "NO_DATA_AFTER TREND_POINTS WARNING_FROM Driver Level Score Trend Workload driving_vital "
            "floor missed_days next_change score silence_points trend"
        )
    },
    "triage.risk.services": {
        "triage.pipeline.staff": "follow_patient",
        "triage.pipeline.superseded": "rescore",
        "triage.pipeline.sweeps": (
            "PATIENTS_PER_TRANSACTION RUNNERS rescore_due rescore_everyone_soon tidy_summaries"
        ),
        "triage.risk.models": "TREND_SPAN",
    },
    "triage.risk.tasks": {"triage.pipeline.tasks": "rescore_due tidy_summaries"},
    "vitara": {"vitara.celery": "celery_app=app"},
    "vitara.accounts.rate_limits": {HERE: "Tally=RequestCounter"},
    "vitara.audit.selectors": {"vitara.audit_log.selectors": "sole_patient"},
    "vitara.celery": {HERE: "hurry=run_sweep_on_commit"},
    "vitara.encryption.startup": {"vitara.startup": "require_right_keys"},
    "vitara.health.metrics": {HERE: "Clinic=ClinicCollector"},
    "vitara.notifications.channels.base": {HERE: "Message=OutgoingMessage"},
    "vitara.notifications.vapid": {"vitara.vapid": "to_base64"},
    "vitara.queries": {HERE: "Among=InIds"},
}


def new_places(old_module: str) -> dict[str, tuple[str, str]]:
    """For each name that this module no longer defines: its new module, and its new name."""
    return {
        entry.partition("=")[0]: (module or old_module, entry.rpartition("=")[2])
        for module, entries in MOVED[old_module].items()
        for entry in entries.split()
    }


def serve_from(old_module: str) -> Callable[[str], Any]:
    """A `__getattr__` for that module. It imports the new module only when an old name is asked for."""
    places = new_places(old_module)

    def find(name: str) -> Any:
        if name not in places:
            raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
        module, new_name = places[name]
        return getattr(import_module(module), new_name)

    return find
