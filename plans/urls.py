from django.urls import include, path

urlpatterns = [path("", include("plans.tmm.urls")), path("", include("plans.pages.urls"))]
