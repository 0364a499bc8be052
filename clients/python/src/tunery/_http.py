"""HTTP to one server, with retries."""

import json
import os
import random
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlencode, urlsplit

import urllib3

from ._errors import InputError, TuneryError, UnavailableError, error_of

BUSY = {408, 429, 502, 503, 504}
CODES = {
    401: "DENIED",
    403: "DENIED",
    404: "NOT_FOUND",
    413: "LIMIT",
    **dict.fromkeys(BUSY, "UNAVAILABLE"),
}
RETRIES = 7
# A server that was never there is most likely a wrong address.
FIRST_RETRIES = 2
# The server may take minutes to read a large upload, and says nothing meanwhile.
TIMEOUT = urllib3.Timeout(connect=10, read=3600)


def api(*parts: object) -> str:
    """A path under /api/v1, in which each part stays one name."""
    return "/api/v1/" + "/".join(quote(str(part), safe="@") for part in parts)


def _plain(value: Any) -> Any:
    """What `json` cannot write by itself: NumPy's and pandas' values, times and sets."""
    for method in ("isoformat", "tolist"):
        if hasattr(value, method):
            return getattr(value, method)()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, set | frozenset | range):
        return list(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent")


def to_json(value: Any) -> bytes:
    try:
        return json.dumps(value, default=_plain, allow_nan=False).encode()
    except (TypeError, ValueError) as error:
        raise InputError(f"This is not JSON: {error}.") from None


class Transport:
    """Keep-alive connections, of which each process has its own."""

    def __init__(self, url: str, token: str | None) -> None:
        parts = urlsplit(url)
        host = parts.netloc.rpartition("@")[2]
        self.url = parts._replace(netloc=host).geturl().rstrip("/")
        if parts.scheme not in ("http", "https") or not host:
            raise InputError(f'"{self.url}" is not a server URL such as http://127.0.0.1:5000.')
        self._headers = {"authorization": f"Bearer {token}"} if token else {}
        if parts.username:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers = urllib3.make_headers(basic_auth=login)
        self._pools: dict[int, urllib3.PoolManager] = {}
        self._reached = False

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_pools": {}}

    def close(self) -> None:
        if pool := self._pools.pop(os.getpid(), None):
            pool.clear()

    def json(self, method: str, path: str, body: Any = None, **how: Any) -> Any:
        content = self.send(method, path, body, **how)
        try:
            return json.loads(content)
        except ValueError:
            raise InputError(f"{self.url} did not answer with JSON. Is it a Tunery?") from None

    def send(
        self,
        method: str,
        path: str,
        body: Any = None,
        *,
        query: Mapping[str, Any] | None = None,
        key: str | None = None,
        repeatable: bool | Callable[[], bool] = True,
    ) -> bytes:
        """Sends JSON, or streams the file that a `Path` names.

        A request whose answer was lost may have been carried out, so it is sent again only if it
        is `repeatable`. A function there that gives false means that it has been, which is success.
        """
        given = {name: value for name, value in (query or {}).items() if value is not None}
        url = self.url + path + (f"?{urlencode(given)}" if given else "")
        headers = {**self._headers, **({"idempotency-key": key} if key else {})}
        attempt = 0
        while True:
            wait = min(0.1 * 2**attempt, 4) * random.uniform(0.75, 1.25)
            failure: TuneryError
            try:
                answer = self._request(method, url, headers, body)
            except urllib3.exceptions.HTTPError as error:
                failure = UnavailableError(f"Cannot reach {self.url}: {error.__cause__ or error}.")
                untouched = isinstance(error, urllib3.exceptions.ConnectTimeoutError)
            else:
                self._reached = True
                if answer.status < 300:
                    return answer.data
                failure = self._error_in(answer.status, answer.data)
                if answer.status not in BUSY:
                    raise failure
                untouched = answer.status == 429
                asked = answer.headers.get("retry-after", "")
                wait = min(int(asked), 60) if asked.isdigit() else wait
            attempt += 1
            if attempt > (RETRIES if self._reached else FIRST_RETRIES):
                raise failure
            if not untouched and not repeatable:
                raise failure
            time.sleep(wait)
            if not untouched and callable(repeatable) and not repeatable():
                return b"{}"

    def _request(
        self, method: str, url: str, headers: dict[str, str], body: Any
    ) -> "urllib3.BaseHTTPResponse":
        if os.getpid() not in self._pools:
            self._pools[os.getpid()] = urllib3.PoolManager(maxsize=8, timeout=TIMEOUT)
        with ExitStack() as files:
            content: Any = None
            if isinstance(body, Path):
                try:
                    content = files.enter_context(body.open("rb"))
                except OSError as error:
                    raise InputError(f"Cannot read {body}: {error.strerror}.") from None
                size = str(body.stat().st_size)
                kind = "application/octet-stream"
                headers = {**headers, "content-type": kind, "content-length": size}
            elif body is not None:
                content = to_json(body)
                headers = {**headers, "content-type": "application/json"}
            pool = self._pools[os.getpid()]
            return pool.request(method, url, body=content, headers=headers, retries=False)

    def _error_in(self, status: int, content: bytes) -> TuneryError:
        usual = CODES.get(status, "BAD_INPUT" if status < 500 else "INTERNAL")
        try:
            fields = json.loads(content)
            return error_of(fields.get("code", usual), fields["message"])
        except (ValueError, KeyError, AttributeError):
            return error_of(usual, f"{self.url} answered with HTTP {status}.")
