"""For the camelCase routes outside /api/v1/: bare arrays, and a closing slash that is optional."""

from typing import Any

from rest_framework.pagination import PageNumberPagination
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter


class LinkPagination(PageNumberPagination):
    page_size = 500

    def get_paginated_response(self, data: Any) -> Response:
        pages = {"next": self.get_next_link(), "prev": self.get_previous_link()}
        links = ", ".join(f'<{url}>; rel="{name}"' for name, url in pages.items() if url)
        return Response(data, headers={"Link": links} if links else None)

    def get_paginated_response_schema(self, schema: Any) -> Any:
        return schema


class OptionalSlashRouter(SimpleRouter):
    def __init__(self) -> None:
        super().__init__()
        self.trailing_slash = "/?"
