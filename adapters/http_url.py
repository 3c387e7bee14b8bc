"""A check on web addresses whose messages never repeat the address, as it may be a secret."""

from urllib.parse import urlsplit


def require_http_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or " " in url or not (url.isascii() and url.isprintable()):
        raise ValueError("write a web address in the form http://HOST:PORT or https://HOST/PATH")
    if parts.username is not None:
        raise ValueError("take the user name and password out of the address")
    return url
