import json

from django.db import models
from django.utils.translation import gettext_lazy as _

from plans.documents import Document
from plans.prototypes.rules import Definition, localized


class Origin(models.TextChoices):
    SHIPPED = "shipped", _("Shipped")
    ADMIN = "admin", _("The admin")
    FILE = "file", "PROTOTYPES_CONFIG_FILE_PATH"
    SERVICE = "service", "PROTOTYPES_SERVICE_URL"


def columns(document: Document) -> dict[str, str]:
    """A valid prototype, as its row holds it."""
    return {
        "identifier": document["identifier"],
        "type": document["type"],
        "name": localized(document["name"], ["en"]),
        "source": json.dumps(document, indent=2, ensure_ascii=False),
    }


class Prototype(models.Model):
    identifier = models.CharField(_("identifier"), max_length=100, unique=True)
    type = models.CharField(_("type"), max_length=11)
    name = models.CharField(_("name"), max_length=200)
    origin = models.CharField(_("from"), max_length=7, choices=Origin.choices)
    # Text, because PostgreSQL's JSON type would lose the order of a form's fields.
    source = models.TextField(_("definition"))

    class Meta:
        verbose_name = _("prototype")
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    @property
    def definition(self) -> Definition:
        return Definition(json.loads(self.source))
