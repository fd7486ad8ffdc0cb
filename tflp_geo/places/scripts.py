"""The scripts that maps embed, downloaded once."""

import hashlib
from urllib.parse import urlsplit

import requests

from tflp_geo import settings
from tflp_geo.errors import TflpError
from tflp_geo.files import write_text
from tflp_geo.places.services import CONNECT_S

_LARGEST_BYTES = 8 * 1024**2


def fetch_script(url: str) -> str:
    """The text of a script or style sheet, from the cache if it is there."""
    options = settings.current()
    kept = options.cache_dir / f"script-v1-{hashlib.sha256(url.encode()).hexdigest()[:24]}.txt"
    if kept.is_file():
        return kept.read_bytes().decode(errors="replace")
    if options.offline:
        raise _failure(url, "the setting offline is on")
    text = _download(url, options.timeout_s)
    write_text(kept, text)
    return text


def _download(url: str, timeout_s: float) -> str:
    body = bytearray()
    try:
        with requests.get(url, timeout=(CONNECT_S, timeout_s), stream=True) as reply:
            if not reply.ok:
                raise _failure(url, f"the server answered HTTP {reply.status_code}")
            for chunk in reply.iter_content(1 << 16):
                body += chunk
                if len(body) > _LARGEST_BYTES:
                    raise _failure(url, "the reply is too large for a script")
    except requests.RequestException:
        raise _failure(url, f"{urlsplit(url).hostname} cannot be reached, or broke off") from None
    text = body.decode("utf-8-sig", errors="replace")
    # The sign-in page of a public network would otherwise stay in the cache for good.
    if not text.strip() or text.lstrip().startswith("<"):
        raise _failure(url, "the reply is not a script")
    return text


def _failure(url: str, cause: str) -> TflpError:
    return TflpError(
        f"Cannot download {url} to embed it: {cause}. Give embed= a folder that holds the file "
        "(`npm install leaflet@1.9.4` makes one), or save the map without embed=."
    )
