"""NATS URLs. Credentials are split off here, so that no message or library ever holds them in a URL."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from schemas.errors import InputError

_DEFAULT_PORT = 4222
_NEXT_URL = re.compile(r",\s*(?=(?:nats|tls)://)", re.IGNORECASE)
# The credentials reach to the last @, so a password with an unescaped / or @ cannot pass for the host.
_URL = re.compile(
    r"(?P<scheme>nats|tls)://(?:(?P<credentials>.*)@)?"
    r"(?P<host>[a-z0-9_.-]+|\[[0-9a-f:.]+\])(?::(?P<port>[0-9]{1,5}))?/?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Server:
    url: str  # without credentials
    credentials: dict[str, str] = field(repr=False)  # user and password, or token, or nothing


def read_servers(urls: str) -> list[Server]:
    return [_server(url) for url in _NEXT_URL.split(urls.strip())]


def _server(url: str) -> Server:
    found = _URL.fullmatch(url)
    if not found or not 0 < (port := int(found["port"] or _DEFAULT_PORT)) < 2**16:
        raise InputError(
            "--nats: must be nats://HOST:PORT or tls://HOST:PORT, or several joined by commas, "
            "with USER:PASSWORD@ or TOKEN@ before the host if the server asks for them"
        )
    name, colon, password = (found["credentials"] or "").partition(":")
    credentials = {"user": name, "password": password} if colon else {"token": name}
    return Server(
        f"{found['scheme'].lower()}://{found['host']}:{port}",
        {key: unquote(value) for key, value in credentials.items() if value},
    )
