"""Pages for one's own login: signing in, passwords and API tokens."""

from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import views as auth_views
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST
from knox.models import AuthToken

from vitara.audit.services import record
from vitara.people import forms, tokens
from vitara.people.access import SignedInRequest, allow
from vitara.people.roles import EVERYONE
from vitara.people.services import record_password_change

MOST_TOKENS = 50


class LoginView(auth_views.LoginView):
    form_class = forms.LoginForm

    def form_valid(self, form: Any) -> HttpResponse:
        record(actor=form.get_user(), action="user.signed_in", target_id=form.get_user().pk)
        return super().form_valid(form)


class PasswordChangeView(auth_views.PasswordChangeView):
    form_class = forms.PasswordChangeForm
    template_name = "registration/set_password.html"
    success_url = reverse_lazy("account")

    @transaction.atomic
    def form_valid(self, form: Any) -> HttpResponse:
        record_password_change(form.user, actor=form.user)
        messages.success(self.request, _("Password changed."))
        return super().form_valid(form)


class PasswordResetView(auth_views.PasswordResetView):
    form_class = forms.PasswordResetForm
    template_name = "registration/reset_password.html"
    email_template_name = "registration/reset_email.txt"
    subject_template_name = "registration/reset_subject.txt"
    success_url = reverse_lazy("login")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(can_send=bool(settings.EMAIL_URL), **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        if not settings.EMAIL_URL:
            return self.form_invalid(form)
        # The link is built from the configured address, never from the request's Host header.
        address = urlsplit(settings.BASE_URL)
        form.save(
            domain_override=address.netloc,
            use_https=address.scheme == "https",
            email_template_name=self.email_template_name,
            subject_template_name=self.subject_template_name,
        )
        messages.success(self.request, _("If that address belongs to a login, a link is on its way to it."))
        return redirect("login")


class PasswordResetConfirmView(auth_views.PasswordResetConfirmView):
    form_class = forms.SetPasswordForm
    template_name = "registration/set_password.html"
    success_url = reverse_lazy("login")

    @transaction.atomic
    def form_valid(self, form: Any) -> HttpResponse:
        record_password_change(form.user, actor=form.user)
        messages.success(self.request, _("Password set. You can sign in now."))
        return super().form_valid(form)


@allow(EVERYONE)
def account(request: SignedInRequest) -> HttpResponse:
    own_tokens = AuthToken.objects.filter(user=request.user).order_by("-created")
    new_token = None
    if request.method == "POST":
        if own_tokens.count() < MOST_TOKENS:
            new_token = tokens.issue_token(request.user, actor=request.user)
        else:
            messages.error(
                request, _("You have %(count)d tokens. Revoke one first.") % {"count": MOST_TOKENS}
            )
    return render(request, "people/account.html", {"tokens": own_tokens, "new_token": new_token})


@allow(EVERYONE)
@require_POST
def revoke_token(request: SignedInRequest, key: str) -> HttpResponse:
    tokens.revoke_token(get_object_or_404(AuthToken, user=request.user, token_key=key), actor=request.user)
    messages.success(request, _("Token revoked."))
    return redirect("account")
