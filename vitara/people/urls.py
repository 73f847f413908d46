from django.contrib.auth.views import LogoutView
from django.urls import path
from rest_framework.routers import SimpleRouter

from vitara.people import account_views, api, token_api, token_views, views
from vitara.people.access import PUBLIC, allow
from vitara.people.roles import EVERYONE

router = SimpleRouter()
router.register("api/v1/users", api.UserViewSet, "api-user")
router.register("api/v1/patients", api.PatientViewSet, "api-patient")
router.register("api/v1/care-links", api.CareLinkViewSet, "api-care-link")
router.register("api/v1/tokens", token_api.TokenViewSet, "api-token")

public = allow(PUBLIC)

urlpatterns = [
    *router.urls,
    path("accounts/logout/", public(LogoutView.as_view()), name="logout"),
    path("accounts/reset/", public(account_views.PasswordResetView.as_view()), name="password_reset"),
    path(
        "accounts/reset/<uidb64>/<token>/",
        public(account_views.PasswordResetConfirmView.as_view()),
        name="password_reset_confirm",
    ),
    path("accounts/me/", account_views.account, name="account"),
    path(
        "accounts/me/password/",
        allow(EVERYONE)(account_views.PasswordChangeView.as_view()),
        name="password_change",
    ),
    path("accounts/me/tokens/<slug:key>/revoke/", token_views.revoke_token, name="revoke-token"),
    path("users/<int:user_id>/hand-over/", views.hand_over, name="hand-over"),
    path("patients/<int:patient_id>/devices/", token_views.devices, name="devices"),
    path("patients/new/", views.enrol, name="enrol"),
    path("patients/<int:patient_id>/edit/", views.edit_patient, name="edit-patient"),
    path("patients/<int:patient_id>/team/", views.care_team, name="care-team"),
    path("patients/<int:patient_id>/team/<int:link_id>/remove/", views.unlink, name="unlink"),
]
