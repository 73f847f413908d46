"""Settings, all from the environment. docs/running.md lists the variables."""

import sys
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ

from vitara import environment
from vitara.notifications import vapid

django_stubs_ext.monkeypatch()
env = environ.Env()

PACKAGE_DIR = Path(__file__).resolve().parent
# A wheel carries templates/ and static/ inside the package; a checkout has them beside it.
ASSETS_DIR = PACKAGE_DIR if (PACKAGE_DIR / "templates").is_dir() else PACKAGE_DIR.parent
DATA_DIR = environment.data_dir()

# The clinic

BASE_URL = environment.checked_url(
    "VITARA_BASE_URL", schemes=["http", "https"], default="http://127.0.0.1:8000"
).rstrip("/")
TIME_ZONE = environment.checked_choice("VITARA_TIME_ZONE", among=environment.time_zones(), default="UTC")
GLUCOSE_UNIT = environment.checked_choice("VITARA_GLUCOSE_UNIT", among=["mmol/L", "mg/dL"], default="mmol/L")
EMERGENCY_NUMBER: str = env.str("VITARA_EMERGENCY_NUMBER", default="")
DEMO: bool = env.bool("VITARA_DEMO", default=False)
LANGUAGE_CODE = "en-gb"

# Secrets and transport security

_secrets = environment.load_secrets(DATA_DIR)
SECRET_KEY = _secrets["VITARA_SECRET_KEY"]
ENCRYPTION_KEYS = environment.encryption_keys(_secrets["VITARA_ENCRYPTION_KEYS"])
INDEX_KEY = _secrets["VITARA_INDEX_KEY"]

DEBUG = False
ALLOWED_HOSTS = [
    urlsplit(BASE_URL).hostname or "",
    "localhost",
    "127.0.0.1",
    "[::1]",
    *env.list("VITARA_ALLOWED_HOSTS", default=[]),
]
CSRF_TRUSTED_ORIGINS = [BASE_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = BASE_URL.startswith("https://")
if SESSION_COOKIE_SECURE:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]  # Monitors call from behind the proxy.
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_PRELOAD = True  # Only permits a listing, which the domain's owner would have to ask for.
DATA_UPLOAD_MAX_MEMORY_SIZE = 5 * 1024 * 1024
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:"],  # Bootstrap draws its form controls with inline SVG.
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

# Django

INSTALLED_APPS = [
    "vitara",
    "vitara.audit",
    "vitara.people",
    "vitara.health",
    "vitara.notifications",
    "classification",
    "triage.observations",
    "triage.limits",
    "triage.alerts",
    "triage.billing",
    "triage.escalations",
    "triage.risk",
    "triage.compliance",
    "triage.dashboard",
    "triage.imports",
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
    "vitara.web.middleware.never_store",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "vitara.web.middleware.reader_time_zone",
    "vitara.people.access.PageGate",
    "axes.middleware.AxesMiddleware",
]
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
                "vitara.web.context.clinic",
            ],
            "libraries": {"vitara": "vitara.web.tags"},
        },
    }
]
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"
# Messages can name a patient, and the default storage overflows into the session table.
MESSAGE_STORAGE = "django.contrib.messages.storage.cookie.CookieStorage"

# A page shows a higher package's panels by URL name, so that it need not import them.
# Each URL takes a patient's id and answers with a fragment, which may be empty.
PATIENT_PANELS = ["plans-panel", "glucose:patient-panel", "scores-panel"]
HOME_PANELS = ["glucose:home-panel", "scores-start", "due-today"]
DEMO_SEEDS = ["assessments.glucose.demo.seed", "assessments.scores.demo.seed", "plans.demo.seed"]

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # No collectstatic step to forget.

LOG_FORMAT = environment.checked_choice(
    "VITARA_LOG_FORMAT", among=["json", "plain"], default="plain" if sys.stderr.isatty() else "json"
)
METRICS_TOKEN: str = env.str("VITARA_METRICS_TOKEN", default="")
METRICS = ["vitara.health.metrics.background_work", "triage.alerts.metrics.alerts"]
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
        "json": {"()": "vitara.logs.JsonFormatter"},
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": LOG_FORMAT}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "vitara.requests": {"level": "INFO" if LOG_FORMAT == "json" else "WARNING"},
        "gunicorn.error": {"handlers": ["console"], "level": "WARNING", "propagate": False},
        "django": {"level": "ERROR"},
        "axes": {"level": "ERROR"},  # Its warnings quote whatever was typed as a username.
    },
}

# Accounts

AUTH_USER_MODEL = "people.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
PASSWORD_RESET_TIMEOUT = 2 * 60 * 60
AXES_FAILURE_LIMIT = 10
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "registration/locked_out.html"
AXES_RESET_ON_SUCCESS = True
AXES_DISABLE_ACCESS_LOG = True  # The audit log has sign-ins.
AXES_ENABLE_ADMIN = False

# Messages

WEBPUSH_SETTINGS = {
    "VAPID_PRIVATE_KEY": _secrets["VITARA_VAPID_PRIVATE_KEY"],
    "VAPID_PUBLIC_KEY": vapid.public_key(_secrets["VITARA_VAPID_PRIVATE_KEY"]),
    "VAPID_ADMIN_EMAIL": env.str("VITARA_CONTACT_EMAIL", default="vitara@localhost"),
}
# django-webpush lacks a migration for its own models.
MIGRATION_MODULES = {"webpush": "vitara.notifications.webpush_migrations"}
# Browsers choose where pushes are posted, so only these hosts (".x" is any under x) are called.
PUSH_HOSTS: list[str] = [
    "fcm.googleapis.com",
    ".push.services.mozilla.com",
    ".push.apple.com",
    ".notify.windows.com",
    *env.list("VITARA_PUSH_HOSTS", default=[]),
]
TWILIO_BASE_URL = environment.checked_url(
    "TWILIO_BASE_URL", schemes=["http", "https"], default="https://api.twilio.com"
).rstrip("/")
TWILIO_ACCOUNT_SID: str = env.str("TWILIO_ACCOUNT_SID", default="")
TWILIO_AUTH_TOKEN: str = env.str("TWILIO_AUTH_TOKEN", default="")
TWILIO_FROM_NUMBER: str = env.str("TWILIO_FROM_NUMBER", default="")
DIGEST_HOUR = int(
    environment.checked_choice("VITARA_DIGEST_HOUR", among=[str(h) for h in range(24)], default="7")
)

EMAIL_URL = environment.checked_url("EMAIL_URL", schemes=["smtp", "smtp+tls", "smtp+ssl"])
if EMAIL_URL:
    globals().update(environ.Env.email_url_config(EMAIL_URL))
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL: str = env.str("DEFAULT_FROM_EMAIL", default=f"vitara@{ALLOWED_HOSTS[0]}")

# Plans

_statuses = ["enabled", "disabled"]
PLAN_DEFAULTS: dict[str, Any] = {
    "adherenceStatus": environment.checked_choice(
        "DEFAULT_ADHERENCE_STATUS", among=_statuses, default="enabled"
    ),
    "complianceStatus": environment.checked_choice(
        "DEFAULT_COMPLIANCE_STATUS", among=_statuses, default="enabled"
    ),
    "adherenceToleranceTime": environment.checked_number(
        "DEFAULT_ADHERENCE_TOLERANCE_TIME", most=24, default=1, whole=False
    ),
    "adherenceToleranceFrequency": environment.checked_number(
        "DEFAULT_ADHERENCE_TOLERANCE_FREQUENCY", most=100, default=1
    ),
    "adherenceMinimumPercentage": environment.checked_number(
        "DEFAULT_ADHERENCE_MINIMUM_PERCENTAGE", most=100, default=90
    ),
    "complianceMinimumPercentage": environment.checked_number(
        "DEFAULT_COMPLIANCE_MINIMUM_PERCENTAGE", most=100, default=90
    ),
}
MAX_PATIENT_ACTIVE_PLANS: int = int(
    environment.checked_number("MAX_PATIENT_ACTIVE_PLANS", most=10_000, default=0)
)  # 0: no limit.
DETECTIONS_GRACE_PERIOD: timedelta = timedelta(
    days=environment.checked_number("DETECTIONS_GRACE_PERIOD", most=3650, default=30)
)
DETECTIONS_TIME_ZONE: str = environment.checked_choice(
    "DETECTIONS_TIME_ZONE", among=environment.time_zones(), default="UTC"
)
CRON_SCHEDULE: str = env.str("CRON_SCHEDULE", default="") or "0 0 * * *"
RANGE_THRESHOLDS: str = environment.checked_choice(
    "RANGE_THRESHOLDS", among=["healthy", "alarm"], default="healthy"
)
VALIDATION_SERVICE: str = environment.checked_choice(
    "VALIDATION_SERVICE", among=["integrated", "internal", "external"], default="integrated"
)
VALIDATION_SERVICE_URL: str = environment.checked_url(
    "VALIDATION_SERVICE_URL", schemes=["http", "https"]
).rstrip("/")
NOTIFICATION_MANAGER_URL: str = environment.checked_url(
    "NOTIFICATION_MANAGER_URL", schemes=["http", "https"]
).rstrip("/")
PROTOTYPES_SERVICE_URL: str = environment.checked_url("PROTOTYPES_SERVICE_URL", schemes=["http", "https"])
PROTOTYPES_CONFIG_FILE_PATH: str = env.str("PROTOTYPES_CONFIG_FILE_PATH", default="")

# API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "vitara.people.tokens.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["vitara.people.access.ApiGate"],
    "DEFAULT_PARSER_CLASSES": ["vitara.web.parsers.BoundedJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "vitara.web.pagination.Pagination",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "vitara.web.errors.api_exception_handler",
    "COERCE_DECIMAL_TO_STRING": False,
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer", "TOKEN_TTL": None}
SPECTACULAR_SETTINGS = {
    "TITLE": "Vitara API",
    "VERSION": "1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "ENUM_NAME_OVERRIDES": {
        "KindEnum": "classification.kinds.Kind",
        "AlertKindEnum": "triage.alerts.models.ALERT_KINDS",
        "UnitEnum": "classification.kinds.Unit",
        "GlucoseUnitEnum": ["mmol/L", "mg/dL"],
        "OutcomeEnum": "triage.alerts.models.Outcome",
        "AssessmentOutcomeEnum": "assessments.glucose.rules.OUTCOME_NAMES",
        "CovidRiskEnum": "assessments.covid.rules.Risk",
        "News2RiskEnum": "assessments.news2.rules.Risk",
        "PressureStatusEnum": "assessments.pressure.rules.Status",
        "SeverityEnum": "triage.limits.rules.Severity",
        "AlertStatusEnum": "triage.alerts.models.Status",
        "EscalationStatusEnum": "triage.escalations.rules.Status",
        "UrgencyEnum": "vitara.notifications.models.Urgency",
    },
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}

# Background work

REDIS_URL = environment.checked_url("REDIS_URL", schemes=["redis", "rediss", "redis+socket"])
BROKER_SOCKET = environment.broker_socket(DATA_DIR)
CELERY_BROKER_URL = REDIS_URL or f"redis+socket://{BROKER_SOCKET}"
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_TRANSPORT_OPTIONS = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 5}
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULER = "vitara.health.scheduler:HeartbeatScheduler"

URGENT_QUEUE, BULK_QUEUE = "celery", "bulk"
# A worker that names no queue takes both.
CELERY_TASK_QUEUES = {name: {"exchange": name, "routing_key": name} for name in (URGENT_QUEUE, BULK_QUEUE)}

_seconds_between_runs = {
    "vitara.health.tasks.worker_heartbeat": 5,
    "vitara.notifications.tasks.send_due": 2,
    "triage.escalations.tasks.widen_overdue": 5,
    "triage.alerts.tasks.end_due_follow_ups": 5,
    "assessments.glucose.tasks.run_due_timers": 5,
    "plans.reminders.tasks.send_due": 10,
}
_bulk_seconds_between_runs = {
    "vitara.health.tasks.bulk_heartbeat": 5,
    "triage.compliance.tasks.send_digests": 60,
    "triage.risk.tasks.rescore_due": 10,
    "plans.adherence.tasks.run_due": 5,
    "plans.events.tasks.send_due": 5,
    "triage.risk.tasks.tidy_summaries": 10 * 60,
} | ({"triage.demo.tasks.trickle": 10} if DEMO else {})
CELERY_TASK_ROUTES = {task: {"queue": BULK_QUEUE} for task in _bulk_seconds_between_runs}
CELERY_BEAT_SCHEDULE: dict[str, Any] = {
    # A run that waited out its interval is dropped: the next one finds the same rows.
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in (_seconds_between_runs | _bulk_seconds_between_runs).items()
}
