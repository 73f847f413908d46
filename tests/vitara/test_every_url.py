"""Every URL there is (pages, API, admin, exports, FHIR), as each role and as an outsider."""

import itertools
from uuid import uuid4

from django.test import Client
from django.urls import Resolver404, URLResolver, get_resolver, resolve
from django.utils.regex_helper import normalize

from vitara.people.access import PUBLIC, ApiGate
from vitara.people.roles import ADMINS


def patterns(found=None, prefix=""):
    for each in get_resolver().url_patterns if found is None else found:
        regex = prefix + each.pattern.regex.pattern.removeprefix("^")
        yield from (
            patterns(each.url_patterns, regex) if isinstance(each, URLResolver) else [(regex, each.callback)]
        )


def address_of(regex, view, patient):
    """An address that leads to this view, about `patient` if it takes one."""
    template, names = normalize(regex)[0]
    for values in itertools.product([patient.pk, "pulse", "people", uuid4()], repeat=len(names)):
        address = "/" + template % dict(zip(names, values, strict=True))
        try:
            if resolve(address).func is view:
                return address
        except Resolver404:
            continue
    raise AssertionError(f"No address was found for {regex}.")


def declared(address, view):
    """The roles admitted, by method."""
    if address in ("/admin/login/", "/admin/password_change/"):  # These only lead to our own pages.
        return {"get": PUBLIC, "post": PUBLIC}
    if address.startswith("/admin/"):
        return {"get": ADMINS, "post": ADMINS}
    if api_view := getattr(view, "cls", None):
        assert ApiGate in api_view.permission_classes, address
        reading, writing = (
            view.initkwargs.get(name, getattr(api_view, name, set()))
            for name in ("read_roles", "write_roles")
        )
        assert reading or writing, f"{address} declares no rule."
        return {"get": reading, "post": writing}
    assert getattr(view, "allowed_roles", None), f"{address} declares no rule."
    return {"get": view.allowed_roles, "post": view.allowed_roles}


def test_every_url_admits_only_the_roles_that_it_declares_and_never_fails(by_role, patient):
    clients = {role: Client(raise_request_exception=False) for role in [*by_role, None]}
    for role, user in by_role.items():
        clients[role].force_login(user)
    routes = [(address_of(regex, view, patient), view) for regex, view in patterns()]
    assert {address.split("/")[1] for address, _view in routes} >= {"admin", "api", "fhir", "patients"}

    wrong = []
    for address, view in routes:
        for (method, roles), (role, client) in itertools.product(
            declared(address, view).items(), clients.items()
        ):
            if (address.endswith("/logout/") and role) or (address == "/api/schema/" and role):
                continue
            reply = getattr(client, method)(address)
            if roles == PUBLIC or role in roles:
                is_right = reply.status_code < 500 or address == "/healthz"
            elif role:
                is_right = reply.status_code == 403
            else:
                is_right = reply.status_code == 401 or reply.get("Location", "").startswith(
                    "/accounts/login/"
                )
            if not is_right:
                wrong.append((method, address, role, reply.status_code))
    assert not wrong, "\n".join(map(str, wrong))


def test_every_api_route_answers_options(api, superadmin, patient):
    client = api(superadmin)
    addresses = [address_of(regex, view, patient) for regex, view in patterns() if hasattr(view, "cls")]
    assert any(address.startswith("/api/tmm/therapies") for address in addresses)
    assert [address for address in addresses if client.options(address).status_code >= 500] == []
