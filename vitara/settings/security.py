"""Secrets and transport security."""

from urllib.parse import urlsplit

from vitara import environment
from vitara.settings.clinic import BASE_URL, DATA_DIR, env

stored_secrets = environment.load_secrets(DATA_DIR)
SECRET_KEY = stored_secrets["VITARA_SECRET_KEY"]
ENCRYPTION_KEYS = environment.encryption_keys(stored_secrets["VITARA_ENCRYPTION_KEYS"])
INDEX_KEY = stored_secrets["VITARA_INDEX_KEY"]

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
