from plans.tmm import api
from vitara.web.camel_api import OptionalSlashRouter

router = OptionalSlashRouter()
router.register("api/tmm/therapies", api.TherapyViewSet, "tmm-therapy")
router.register("api/tmm/monitorings", api.MonitoringViewSet, "tmm-monitoring")
router.register("api/tmm/detections", api.DetectionViewSet, "tmm-detection")
router.register("api/tmm/prototypes", api.PrototypeViewSet, "tmm-prototype")

urlpatterns = router.urls
