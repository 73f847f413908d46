from django.contrib.admin import apps


class VitaraAdminConfig(apps.AdminConfig):
    default_site = "vitara.web.admin_site.VitaraAdminSite"
