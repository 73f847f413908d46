"""The gate. A view names the roles it admits, and one that names none admits nobody.

Which patients an admitted user reaches is `Patient.objects.visible_to`.
"""

import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext_lazy as _
from rest_framework.permissions import SAFE_METHODS, BasePermission

from vitara.people.models import Patient, User
from vitara.people.roles import ADMINS, NOBODY, Roles

View = TypeVar("View", bound=Callable[..., Any])

ANONYMOUS = "anonymous"
PUBLIC: Roles = frozenset({ANONYMOUS})
# All that a device token may do is POST to these.
DEVICE_PATHS = re.compile(r"/api/v1/observations/(bulk/)?|/fhir(/Observation)?/?")


class SignedInRequest(HttpRequest):
    """What a view behind the gate receives."""

    user: User


def signed_in(request: HttpRequest) -> User:
    return cast(User, request.user)


def allow(roles: Roles) -> Callable[[View], View]:
    def declare(view: View) -> View:
        view.__dict__["allowed_roles"] = roles
        return view

    return declare


def admits(roles: Roles, user: Any) -> bool:
    return ANONYMOUS in roles or (user.is_authenticated and user.role in roles)


def reachable_patient(user: User, patient_id: int) -> Patient:
    """The patient, or the same 404 whether they are out of reach or do not exist."""
    return get_object_or_404(Patient.objects.visible_to(user), pk=patient_id)


class PageGate(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, args: Any, kwargs: Any) -> HttpResponse | None:
        if ApiGate in getattr(getattr(view, "cls", None), "permission_classes", ()):
            return None  # Decided there, once the token has been read.
        in_admin = request.resolver_match is not None and request.resolver_match.app_name == "admin"
        if admits(ADMINS if in_admin else getattr(view, "allowed_roles", NOBODY), request.user):
            return None
        if request.user.is_authenticated:
            raise PermissionDenied
        if request.headers.get("HX-Request"):
            return HttpResponse(status=401)  # A redirect would swap the login form into a panel.
        return redirect_to_login(request.get_full_path())


class ApiGate(BasePermission):
    message = _("Your role does not allow this.")

    def has_permission(self, request: Any, view: Any) -> bool:
        is_device = request.user.is_authenticated and request.user.device_patient_id
        if is_device and not (request.method == "POST" and DEVICE_PATHS.fullmatch(request.path_info)):
            raise PermissionDenied(_("A device token can only post readings."))
        if request.method == "DELETE" and hasattr(view, "delete_roles"):
            return admits(view.delete_roles, request.user)
        attribute = "read_roles" if request.method in SAFE_METHODS else "write_roles"
        return admits(getattr(view, attribute, NOBODY), request.user)
