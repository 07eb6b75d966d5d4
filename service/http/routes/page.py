"""The page's files."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse

STATIC = Path(__file__).parents[1] / "dashboard" / "static"

# Trusted Types with no policy make the browser refuse any text that a script would turn into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache", "Referrer-Policy": "no-referrer"}
# Windows may know .js as plain text, which a browser will not run as a module.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in _TYPES}

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
async def read_page() -> Response:
    return await read_file("index.html")


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
async def read_file(name: str) -> Response:
    if not (path := _FILES.get(name)):
        raise HTTPException(404, f"The page has no file {name!r}.")
    return FileResponse(path, headers=_HEADERS, media_type=_TYPES[path.suffix])
