"""``/api/schema/``: the OpenAPI document, made once in each process for each language and format."""

import threading
from functools import cache
from typing import Any

from django.http import HttpResponse
from django.utils import translation
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.views import SpectacularAPIView

# The generator loads its extensions on first use, and two threads doing that at once break it.
ONE_AT_A_TIME = threading.Lock()


@cache
def _rendered(renderer: Any, language: str) -> bytes:
    with translation.override(language):
        return renderer().render(SchemaGenerator().get_schema(public=True), renderer_context={})


class OpenApiDocument(SpectacularAPIView):
    schema = None

    def get(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        renderer: Any = type(request.accepted_renderer)
        with ONE_AT_A_TIME:
            content = _rendered(renderer, translation.get_language())
        return HttpResponse(content, content_type=f"{renderer.media_type}; charset=utf-8")
