from typing import Any

from rest_framework.metadata import SimpleMetadata


class Metadata(SimpleMetadata):
    """The answer to OPTIONS. A view that checks its documents without a serializer has no fields to list."""

    def determine_actions(self, request: Any, view: Any) -> dict[str, Any]:
        return super().determine_actions(request, view) if view.serializer_class else {}
