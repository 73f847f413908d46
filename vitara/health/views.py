from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse

from vitara.health.models import Process
from vitara.health.selectors import silent_processes
from vitara.people.access import PUBLIC, allow
from vitara.people.roles import STAFF
from vitara.web.live import render_live


@allow(PUBLIC)
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        silent = silent_processes()
    except Error:
        return JsonResponse({"database": False}, status=503)
    alive = {process.value: process not in silent for process in Process}
    return JsonResponse({"database": True, **alive}, status=503 if silent else 200)


@allow(STAFF)
def banner(request: HttpRequest) -> HttpResponse:
    return render_live(request, "health/banner.html", {})
