"""The API's description in ReDoc."""

from fastapi import APIRouter, Request, Response
from fastapi.openapi.docs import get_redoc_html

# ReDoc would fetch its logo from the internet.
_POLICY = "default-src 'self' 'unsafe-inline' data: blob:"

router = APIRouter(include_in_schema=False)


@router.api_route("/redoc", methods=["GET", "HEAD"])
async def read_redoc(request: Request) -> Response:
    root = request.scope.get("root_path", "")
    page = get_redoc_html(
        openapi_url=f"{root}/openapi.json",
        title=f"{request.app.title} - ReDoc",
        redoc_js_url=f"{root}/static-offline-docs/redoc.standalone.js",
        redoc_favicon_url=f"{root}/static-offline-docs/favicon.png",
        with_google_fonts=False,
    )
    page.headers["Content-Security-Policy"] = _POLICY
    return page
