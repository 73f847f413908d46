from typing import Any

from django.conf import settings
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from vitara.audit.services import record_sightings
from vitara.notifications import selectors, services
from vitara.people.access import PUBLIC, SignedInRequest, allow
from vitara.people.roles import EVERYONE
from vitara.web.live import render_live

MESSAGES_PER_PAGE = 20


@allow(EVERYONE)
def messages_page(request: SignedInRequest) -> HttpResponse:
    context = _messages(request)
    if request.headers.get("HX-Request"):
        return render_live(request, "notifications/messages_live.html", context)
    context |= {
        "obstacles": selectors.obstacles(request.user),
        "devices": [link.subscription for link in request.user.webpush_info.select_related("subscription")],
        "push_key": settings.WEBPUSH_SETTINGS["VAPID_PUBLIC_KEY"],
        "unreachable_staff": selectors.unreachable_staff() if request.user.is_staff else [],
    }
    return render(request, "notifications/messages.html", context)


def _messages(request: SignedInRequest) -> dict[str, Any]:
    rows = (
        selectors.notifications_of(request.user)
        .select_related("event__patient")
        .prefetch_related("deliveries")
    )
    page = Paginator(rows, MESSAGES_PER_PAGE).get_page(request.GET.get("page"))
    patient_ids = [row.event.patient_id for row in page if row.event.patient_id]
    record_sightings(actor=request.user, what="notification", patient_ids=patient_ids)
    return {"page": page}


@allow(EVERYONE)
def bell(request: SignedInRequest) -> HttpResponse:
    return render_live(request, "notifications/bell.html", {})


@allow(EVERYONE)
def follow(request: SignedInRequest, notification_id: int) -> HttpResponse:
    row = selectors.notifications_of(request.user).filter(pk=notification_id)
    path = get_object_or_404(row).event.path
    services.mark_read(row)
    return redirect(path)


@allow(EVERYONE)
@require_POST
def mark_all_read(request: SignedInRequest) -> HttpResponse:
    services.mark_read(selectors.notifications_of(request.user))
    return redirect("notifications")


@allow(PUBLIC)
def service_worker(request: HttpRequest) -> HttpResponse:
    """Served from the root, since a worker only covers the paths below its own."""
    script = settings.ASSETS_DIR / "static" / "js" / "service-worker.js"
    return HttpResponse(script.read_bytes(), content_type="text/javascript")


@allow(PUBLIC)
def manifest(request: HttpRequest) -> HttpResponse:
    """An iPhone takes pushes only from a site that has been added to its home screen."""
    return render(request, "notifications/manifest.json", content_type="application/manifest+json")
