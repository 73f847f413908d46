from rest_framework.routers import SimpleRouter

from vitara.audit.api import AuditViewSet

router = SimpleRouter()
router.register("api/v1/audit", AuditViewSet, "api-audit")

urlpatterns = router.urls
