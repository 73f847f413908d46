from urllib.parse import urlsplit

import pytest
from django.test import Client

from tests.factories import PASSWORD
from tests.readings import days
from tests.real.server import free_port
from vitara.people.models import Patient, User

URL = "/api/v1/invitations/"
FORM = {"username": "newcomer", "password1": PASSWORD, "password2": PASSWORD}


@pytest.fixture
def invited(api, clinician, patient):
    return api(clinician).post(URL, {"role": "Carer", "patient_id": patient.pk}).json()


def join(invitation, **fields):
    return Client().post(urlsplit(invitation["link"]).path, FORM | fields, follow=True)


def test_an_invited_carer_is_linked_and_the_link_is_spent(invited):
    assert "Linnet" not in Client().get(urlsplit(invited["link"]).path).text
    assert "Maud Linnet" in join(invited, role="SuperAdmin").text
    assert User.objects.get(username="newcomer").role == "Carer"
    assert join(invited, username="second").status_code == 404


def test_an_invited_patient_gets_their_own_record(api, administrator, stranger):
    order = {"role": "CareRecipient", "patient_id": stranger.pk}
    first, second = (api(administrator).post(URL, order).json() for _each in range(2))
    join(first)
    assert Patient.objects.get(user__username="newcomer") == stranger
    assert join(second, username="second").status_code == 404
    assert list(api(administrator).post(URL, order).json()) == ["role"]


@pytest.mark.parametrize("bad", [{"username": "clinician"}, {"password2": "differs"}, {"phone": "call me"}])
def test_a_mistake_does_not_spend_it(invited, bad):
    assert list(join(invited, **bad).context["form"].errors) == list(bad)
    assert "Maud Linnet" in join(invited).text


@pytest.mark.parametrize("end", ["expired", "withdrawn", "sender left", "sender handed over"])
def test_it_ends(clock, api, invited, supervisor, end):
    if end == "expired":
        clock.shift(days(7))
    elif end == "withdrawn":
        assert api(supervisor).delete(f"{URL}{invited['id']}/").status_code == 204
    elif end == "sender left":
        User.objects.filter(username="clinician").update(is_active=False)
    else:
        Patient.objects.update(assigned_clinician=None)
    assert (join(invited).status_code, User.objects.filter(username="newcomer").exists()) == (404, False)


def test_nobody_invites_above_their_station(
    api, superadmin, administrator, clinician, carer, patient, stranger
):
    def status(sender, role, about=None):
        return api(sender).post(URL, {"role": role, "patient_id": about and about.pk}).status_code

    assert [status(sender, "SuperAdmin") for sender in (superadmin, administrator)] == [201, 403]
    assert api(administrator).get(URL).json()["count"] == 0
    assert [status(clinician, "Carer", each) for each in (patient, stranger, None)] == [201, 400, 403]
    assert [status(clinician, "HealthCareProvider", patient), status(carer, "Carer", patient)] == [403, 403]


def test_the_e_mail_names_no_patient_and_a_failure_is_shown(
    client, mail_server, settings, clinician, patient
):
    client.force_login(clinician)
    page, order = f"/patients/{patient.pk}/invite/", {"role": "Carer", "email": "son@example.org"}
    link = client.post(page, order).context["issued"].link
    [envelope] = mail_server
    assert (link.encode() in envelope.content, b"Linnet" in envelope.content) == (True, False)
    settings.EMAIL_PORT = free_port()
    assert "could not be sent" in client.post(page, order).text
