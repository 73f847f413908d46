"""Logs and metrics."""

import sys

from vitara import environment
from vitara.settings.clinic import env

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
