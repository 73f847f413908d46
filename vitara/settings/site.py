"""Apps, pages and the database."""

from vitara import environment
from vitara.settings.clinic import ASSETS_DIR, DATA_DIR

INSTALLED_APPS = [
    "vitara",
    "vitara.audit",
    "vitara.audit_log",
    "vitara.clinic",
    "vitara.people",
    "vitara.accounts",
    "vitara.encryption",
    "vitara.health",
    "vitara.notifications",
    "vitara.duty",
    "classification",
    "triage.observations",
    "triage.programmes",
    "triage.limits",
    "triage.alerts",
    "triage.home",
    "triage.billing",
    "triage.escalations",
    "triage.notes",
    "triage.messaging",
    "triage.risk",
    "triage.pipeline",
    "triage.compliance",
    "triage.reports",
    "triage.dashboard",
    "triage.feeds",
    "triage.imports",
    "triage.rosters",
    "triage.cgm",
    "triage.fhir",
    "triage.bluetooth",
    "triage.replay",
    "triage.rights",
    "triage.demo",
    "assessments.glucose",
    "assessments.covid",
    "assessments.news2",
    "assessments.pressure",
    "plans.prototypes",
    "plans.prescribing",
    "plans.detections",
    "plans.adherence",
    "plans.events",
    "plans.reminders",
    "vitara.web.apps.VitaraAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "rest_framework",
    "webpush",
]
MIDDLEWARE = [
    "vitara.logs.log_requests",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "vitara.pages.middleware.never_store",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "vitara.pages.middleware.reader_time_zone",
    "vitara.accounts.rate_limits.PublicFormLimit",
    "vitara.accounts.sessions.SessionGuard",
    "vitara.people.access.PageGate",
    "vitara.web.errors.ErasedMeanwhile",
    "axes.middleware.AxesMiddleware",
]
# These serve files, pages and sessions, so a post to the API that has no cookie passes them by.
BROWSER_MIDDLEWARE = {
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "vitara.accounts.rate_limits.PublicFormLimit",
    "vitara.accounts.sessions.SessionGuard",
}
ROOT_URLCONF = "vitara.urls"
WSGI_APPLICATION = "vitara.wsgi.application"
DATABASES = {"default": environment.database(DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "vitara.pages.context.clinic",
            ],
            "libraries": {"vitara": "vitara.web.tags"},
        },
    }
]
FORMAT_MODULE_PATH = "vitara.web.formats"
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"
# Messages can name a patient, and the default storage overflows into the session table.
MESSAGE_STORAGE = "django.contrib.messages.storage.cookie.CookieStorage"

# A page shows a higher package's panels by URL name, so that it need not import them.
# Each URL takes a patient's id and answers with a fragment, which may be empty.
PATIENT_PANELS = [
    "messages-panel",
    "glucose-panel",
    "glucose:patient-panel",
    "plans-panel",
    "scores-panel",
    "devices-panel",
    "files-panel",
]
# Each takes a patient, the reader and a time, and yields the `Mark`s since then for the patient's charts.
CHART_MARKS = ["triage.dashboard.charts.notes", "plans.detections.marks.doses"]
# The sources of a patient's timeline. Causes come before effects, which orders the entries of one instant.
TIMELINE_SOURCES = [
    "triage.timeline.sources.changes.Enrolled",
    "triage.timeline.sources.changes.StatusChanges",
    "triage.timeline.sources.changes.ZoneChanges",
    "triage.timeline.sources.changes.ProgrammeChanges",
    "triage.timeline.sources.changes.LimitChanges",
    "plans.pages.timeline.PlanChanges",
    "triage.timeline.sources.readings.Imports",
    "triage.timeline.sources.readings.Voids",
    "triage.timeline.sources.doubts.Doubts",
    "plans.pages.timeline.Doses",
    "assessments.glucose.timeline.GlucoseChecks",
    "assessments.scores.timeline.GuidedPressures",
    "assessments.scores.timeline.News2Scores",
    "assessments.scores.timeline.CovidScores",
    "triage.timeline.sources.answers.HomeAnswers",
    "triage.timeline.sources.alerts.Raised",
    "triage.timeline.sources.alerts.TurnedCritical",
    "triage.timeline.sources.answers.StaffAnswers",
    "triage.timeline.sources.answers.MonitoringUndone",
    "triage.timeline.sources.notes.Calls",
    "triage.timeline.sources.notes.LoggedTime",
    "triage.timeline.sources.notes.Notes",
    "triage.timeline.sources.messages.Requests",
    "triage.timeline.sources.messages.Messages",
    "triage.timeline.sources.escalations.Opened",
    "triage.timeline.sources.escalations.Steps",
    "triage.timeline.sources.escalations.Ended",
    "triage.timeline.sources.alerts.Closed",
    "triage.timeline.sources.told.HomeMessages",
    "triage.timeline.sources.told.Pages",
]
# Each takes a patient and returns a `Section` of their printed summary.
SUMMARY_SECTIONS = [
    "triage.timeline.summary.programmes",
    "plans.pages.timeline.current_plans",
    "triage.timeline.summary.latest_readings",
    "triage.timeline.summary.open_alerts",
]
# The parts of a carer's home page. See `triage/home/page.py`.
HOME_TODOS = [
    "triage.dashboard.todos.alerts",
    "assessments.glucose.home.todos",
    "assessments.scores.home.todos",
    "triage.feeds.silence.todos",
    "triage.dashboard.todos.requests",
    "triage.dashboard.todos.messages",
    "plans.pages.home.todos",
]
HOME_PANELS = ["assessments.glucose.home.panels", "plans.pages.home.panels", "assessments.scores.home.panels"]
# The checks that home can be asked for. Each is an `Activity` of `triage/messaging/activities.py`.
HOME_REQUESTS = {
    "glucose_check": "assessments.glucose.home.GUIDED_CHECK",
    "pressure_check": "assessments.scores.home.PRESSURE",
    "news2": "assessments.scores.home.NEWS2",
    "covid": "assessments.scores.home.COVID",
}
# Each takes a list of patients and yields `PatientWarning`s, with a fixed number of queries.
PATIENT_WARNINGS = [
    "vitara.people.enrolment_warnings.no_clinician_warnings",
    "vitara.people.shared_mrns.shared_mrn_warnings",
    "triage.feeds.silence.warnings",
    "triage.limits.children.adult_limit_warnings",
    "triage.home.selectors.unreachable_home_warnings",
    "triage.escalations.ladders.short_ladder_warnings",
]
# Records whose local day matters, and the column that dates each. See `vitara/people/zone_changes.py`.
DATED_RECORDS = {
    "observations.Observation": "observed_at",
    "detections.Detection": "observed_at",
    "billing.BillingRecord": "occurred_at",
}
# What gives a new patient their time zone and glucose unit.
CLINIC_DETAILS = "vitara.clinic.selectors.clinic"
# Fields that higher packages add to a patient in the API.
PATIENT_FIELDS = {"programmes": "triage.pipeline.routes.programme_api.ProgrammesField"}
# The kinds of open work that higher packages add to a change of status. See `triage/pipeline/open_work.py`.
OPEN_WORK = {
    "requests": "triage.pipeline.open_requests",
    "glucose_checks": "assessments.glucose.open_work",
    "plans": "plans.prescribing.open_work",
}
DEMO_SEEDS = [
    "triage.demo.diary.seed",
    "assessments.glucose.demo.seed",
    "assessments.scores.demo.seed",
    "plans.demo.seed",
    "triage.demo.rota.seed",
]

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # No collectstatic step to forget.
