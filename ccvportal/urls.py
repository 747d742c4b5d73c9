from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from csp.decorators import csp_update
from django.urls import include, path
from drf_spectacular.views import SpectacularSwaggerSplitView

from ccvportal.web import views
from ccvportal.web.api import views as api_views
from ccvportal.web.api.document import OpenApiDocument
from ccvportal.web.reading import with_one_reading
from ccvportal.web.routes import routes


def _by_first_segment(entries: Iterable[tuple[str, Any, str]]) -> list[Any]:
    """Patterns for these paths, views and names, grouped so that a request is tried against few of them."""
    groups = defaultdict(list)
    for address, view, name in entries:
        first, slash, rest = address.partition("/")
        groups[first + slash].append(path(rest, with_one_reading(view), name=name))
    return [path(start, include(patterns)) for start, patterns in groups.items()]


# A fixed segment is tried before a variable one, so that "calls/new/" is never read as a call's number.
_routes = sorted(routes().values(), key=lambda route: ["<" in part for part in route.path.split("/")])
_as_text = {
    route: route.path.replace(f"<int:{route.may_be_text}>", f"<str:{route.may_be_text}>")
    for route in _routes
    if route.may_be_text
}
_api = [(route.path, api_views.view_for(route), route.name) for route in _routes if route.has_api()]
_api += [(text, api_views.view_for(route, schema=None), route.name) for route, text in _as_text.items()]
_pages = [(route.path, views.view_for(route), route.name) for route in _routes if route.page]
_pages += [(text, views.view_for(route), route.name) for route, text in _as_text.items()]
_docs: Any = SpectacularSwaggerSplitView.as_view(url_name="api-schema", template_name="kit/api_docs.html")

urlpatterns = [
    path("", views.home, name="home"),
    path("language/", views.set_language, name="set-language"),
    path("", include("ccvportal.access.urls")),
    path("api/schema/", OpenApiDocument.as_view(), name="api-schema"),
    # Swagger UI sets style attributes. Scripts stay under the policy of every other page.
    path("api/docs/", csp_update({"style-src": ["'unsafe-inline'"]})(_docs), name="api-docs"),
    path("api/v1/", include((_by_first_segment(_api), "api"))),
    *_by_first_segment(_pages),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler500 = views.server_error
