from django.core.wsgi import get_wsgi_application

application = get_wsgi_application()

from vitara.encryption.startup import exit_on_wrong_keys  # noqa: E402 (it needs the apps loaded)

exit_on_wrong_keys()
