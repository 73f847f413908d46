from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "vitara.accounts"

    def ready(self) -> None:
        from axes.signals import user_locked_out
        from django.contrib.auth.signals import user_logged_in

        from vitara.accounts import sessions

        user_logged_in.connect(sessions.start_idle_clock)
        user_locked_out.connect(sessions.record_lock_out)
