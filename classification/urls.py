from classification import api
from vitara.web.camel_api import OptionalSlashRouter

router = OptionalSlashRouter()
router.register("api/bgl-classification/ranges", api.GlucoseRangeViewSet, "api-glucose-range")
router.register(
    "api/bgl-classification/ketone-thresholds", api.KetoneThresholdViewSet, "api-ketone-threshold"
)
router.register("api/bgl-classification", api.EffectiveViewSet, "api-glucose")
router.register("api/bp-classification", api.PressureRangeViewSet, "api-pressure-range")
router.register("api/pulse-rate-classification", api.PulseRangeViewSet, "api-pulse-range")
router.register("api/carerecipient", api.CareRecipientViewSet, "api-care-recipient")

urlpatterns = router.urls
