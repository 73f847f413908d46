from rest_framework.routers import SimpleRouter

from triage.risk.api import TriageViewSet

router = SimpleRouter()
router.register("api/v1/triage/patients", TriageViewSet, "api-triage")

urlpatterns = router.urls
