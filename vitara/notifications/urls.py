from django.urls import path
from rest_framework.routers import SimpleRouter

from vitara.notifications import api, views

router = SimpleRouter()
router.register("api/v1/notifications", api.NotificationViewSet, "api-notification")
router.register("api/v1/push-devices", api.DeviceViewSet, "api-device")

urlpatterns = [
    *router.urls,
    path("messages/", views.messages_page, name="notifications"),
    path("messages/bell/", views.bell, name="bell"),
    path("messages/read/", views.mark_all_read, name="mark-all-read"),
    path("messages/<int:notification_id>/", views.follow, name="follow-notification"),
    path("service-worker.js", views.service_worker, name="service-worker"),
    path("manifest.webmanifest", views.manifest, name="manifest"),
]
