"""The one adapter to prometheus-api-client.

A response hook sees each reply before the library does, because the library drops warnings and puts
response bodies in its exceptions. No message raised here holds a credential or a part of a reply.
"""

import copy
import math
import re
import time
import warnings
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlencode, urlsplit

import numpy as np
import orjson
import requests
import urllib3
from prometheus_api_client import PrometheusConnect

from clustersizer.api import Connection, PrometheusError, parse_duration
from clustersizer.demand._model import Floats, Ints
from clustersizer.demand.history._queries import with_escaped_names

LabelSet = dict[str, str]

_PAUSES = (0.25, 0.5, 1.0, 2.0)  # seconds before each new attempt
_SHORTEST_WINDOW = 60
_LONGEST_URL = 8000  # gateways commonly refuse one of over 8 KiB
# Thanos and VictoriaMetrics must fail rather than answer in part, and give the scrapes at our timestamps.
_PARAMETERS = {"partial_response": "false", "deny_partial_response": "1", "nocache": "1", "max_source_resolution": "0s"}
_TOO_LARGE = re.compile(
    rb"too many (samples|points)|exceeded (the )?max|exceeds? (the )?limit|cannot select more than"
    rb"|not enough memory|timed out|timeout exceeded|deadline exceeded|limit .{0,40}violated"
    rb"|exceeded the .{0,60}limit|matching (unique )?time ?series exceeds"
    rb"|the query hit the .{0,60}limit",
    re.IGNORECASE,
)
_ADVICE = {401: "check the credentials", 403: "check the credentials", 404: "check the URL's path prefix"}


class _Refused(Exception):
    """A failed request, worded to follow the server's name."""


class _Transient(_Refused):
    pass


class _TooLarge(_Refused):
    pass


class _UrlTooLong(_Refused):
    pass


class _Session(requests.Session):
    """Sends a long query as a form. The library's own POST leaves it in the URL."""

    _prefers_get = False  # once a POST was refused, and a long URL was not

    def request(self, method: str, url: str, params: dict[str, object], **options: Any) -> requests.Response:  # type: ignore[override]
        length = len(f"{url}?{urlencode(params)}")
        ways: list[tuple[str, dict[str, Any]]] = [("GET", {"params": params}), ("POST", {"data": params})]
        post_first = length > _LONGEST_URL and not self._prefers_get
        failure: Exception = _Refused(
            f"takes a query of {length:,} characters neither in a URL nor by POST; "
            "allow POST to /api/v1/query and /api/v1/query_range, or longer URLs"
        )
        for method, query in reversed(ways) if post_first else ways:
            try:
                response = super().request(method, url, **query, **options)
            except _UrlTooLong:
                pass
            except (_Refused, requests.ConnectionError) as refusal:
                if method == "GET" or isinstance(refusal, _TooLarge):
                    raise
                if isinstance(refusal, _Transient | requests.ConnectionError):  # a POST may work next time
                    failure = refusal
            else:
                self._prefers_get |= post_first and method == "GET"
                return response
        raise failure


class Client:
    def __init__(self, name: str, connection: Connection) -> None:
        parts = urlsplit(connection.url)
        address = parts.netloc.rpartition("@")[2]
        self._title = f"Prometheus {name!r} at {address}"
        self._connection, self._parameters = connection, _PARAMETERS
        self._escapes_names = False  # once it has refused a label's name in quotes
        self._url_login = (unquote(parts.username), unquote(parts.password or "")) if parts.username else None
        for path in (connection.ca_file, connection.cert_file, connection.key_file):
            if path is not None:
                self._read(path)
        session = _Session()
        session.verify = not connection.insecure_skip_verify and (str(connection.ca_file or "") or True)
        if connection.insecure_skip_verify:
            warnings.simplefilter("ignore", urllib3.exceptions.InsecureRequestWarning)
        if connection.cert_file:
            session.cert = (str(connection.cert_file), str(connection.key_file or connection.cert_file))
        session.hooks["response"].append(_inspect)
        self._prometheus = PrometheusConnect(
            url=parts._replace(netloc=address).geturl(),
            headers=dict(connection.headers),
            auth=self._sign,
            session=session,
            retry=urllib3.Retry(0, read=False),
            timeout=parse_duration(connection.timeout),
        )

    def close(self) -> None:
        self._prometheus.close()

    def downsampled(self, resolution: int) -> "Client":
        """The same connection, on which Thanos may answer with one aggregate for so many seconds. Others ignore it."""
        coarse = copy.copy(self)
        coarse._parameters = _PARAMETERS | {"max_source_resolution": f"{resolution}s"}
        return coarse

    def error(self, cause: object) -> PrometheusError:
        return PrometheusError(f"{self._title} {cause}")

    def over(self, query: Callable[[int], str], start: int, end: int) -> Iterator[tuple[LabelSet, float]]:
        """Evaluate `query(seconds)` over [start, end). If that is too much, each half yields its own values."""
        try:
            found = self._attempt(self._prometheus.custom_query, query(end - start), self._parameters | {"time": end})
        except _TooLarge as refusal:
            if end - start <= _SHORTEST_WINDOW:
                raise self._never_loads(refusal, start) from None
            middle = (start + end) // 2
            yield from self.over(query, start, middle)
            yield from self.over(query, middle, end)
            return
        for series in found:
            if math.isfinite(series["value"]):
                yield series["metric"], series["value"]

    def steps(self, query: str, ends: range) -> Iterator[tuple[LabelSet, Ints, Floats]]:
        """Evaluate `query` at each time of `ends`: labels, places in `ends`, and values.

        If that is too much, a series comes in several parts.
        """
        first, last = (datetime.fromtimestamp(moment, UTC) for moment in (ends[0], ends[-1]))
        try:
            found = self._attempt(self._prometheus.custom_query_range, query, first, last, ends.step, self._parameters)
        except _TooLarge as refusal:
            if len(ends) == 1:
                raise self._never_loads(refusal, ends[0]) from None
            half = len(ends) // 2
            yield from self.steps(query, ends[:half])
            for labels, places, values in self.steps(query, ends[half:]):
                yield labels, places + half, values
            return
        while found:
            series = found.pop()
            times, values = series["values"].T
            places = np.rint((times - ends[0]) / ends.step).astype(np.int64)
            keep = np.isfinite(values) & (places >= 0) & (places < len(ends))
            yield series["metric"], places[keep], values[keep]

    def samples(self, selector: str, start: int, end: int) -> Iterator[tuple[LabelSet, Floats, Floats]]:
        """The scrapes themselves in [start, end): labels, times and values. A series may come in several parts."""
        query = f"{selector}[{end - start + 1}s]"  # Prometheus 3 leaves out the first instant of a range
        try:
            found = self._attempt(self._prometheus.custom_query, query, self._parameters | {"time": end})
        except _TooLarge as refusal:
            if end - start <= _SHORTEST_WINDOW:
                raise self._never_loads(refusal, start) from None
            middle = (start + end) // 2
            yield from self.samples(selector, start, middle)
            yield from self.samples(selector, middle, end)
            return
        for series in found:
            times, values = series["values"].T
            keep = np.isfinite(values) & (start <= times) & (times < end)
            if keep.any():
                yield series["metric"], times[keep], values[keep]

    def _never_loads(self, refusal: _Refused, moment: int) -> PrometheusError:
        return self.error(
            f"{refusal}, even for the shortest slice at {datetime.fromtimestamp(moment, UTC):%Y-%m-%d %H:%M} UTC; "
            "raise the server's query limits, or narrow history.namespaces"
        )

    def _attempt(self, call: Callable[..., Any], query: str, *arguments: object) -> list[dict[str, Any]]:
        pauses = iter(_PAUSES)
        while True:
            try:
                return self._send_in_its_dialect(call, query, *arguments)
            except _TooLarge:
                raise
            except _Refused as refusal:
                pause = next(pauses, None) if isinstance(refusal, _Transient) else None
                if pause is None:
                    raise self.error(refusal) from None
                time.sleep(pause)

    def _send_in_its_dialect(self, call: Callable[..., Any], query: str, *arguments: object) -> list[dict[str, Any]]:
        if not self._escapes_names:
            try:
                return _send(call, query, *arguments)
            except (_Transient, _TooLarge):
                raise
            except _Refused:
                if with_escaped_names(query) == query:
                    raise
        found = _send(call, with_escaped_names(query), *arguments)
        self._escapes_names = True
        return found

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        login = self._connection
        if token := self._read(login.bearer_token_file) if login.bearer_token_file else login.bearer_token:
            if not re.fullmatch(r"[!-~]+", token):
                raise self.error("cannot be asked: the bearer token holds a space or a special character")
            request.headers["Authorization"] = f"Bearer {token}"
            return request
        password = self._read(login.password_file) if login.password_file else login.password
        if basic := (login.username, password or "") if login.username else self._url_login:
            requests.auth.HTTPBasicAuth(*(part.encode() for part in basic))(request)
        return request

    def _read(self, path: Path) -> str:
        try:
            return path.read_text("utf-8-sig", "replace").strip()
        except OSError as error:
            raise self.error(f"cannot be asked: {path}: {error.strerror}") from None


def _send(call: Callable[..., Any], *arguments: object) -> list[dict[str, Any]]:
    try:
        return list(call(*arguments))
    except requests.exceptions.SSLError:
        raise _Refused("failed the TLS handshake; check the CA and the client certificate") from None
    except requests.exceptions.ReadTimeout:
        raise _TooLarge("did not answer in time") from None
    except requests.exceptions.ConnectTimeout:
        raise _Transient("is unreachable: the connection timed out") from None
    except OSError as error:
        causes = {"NameResolutionError": "the host name is unknown", "refused": "the connection was refused"}
        cause = next((text for sign, text in causes.items() if sign in str(error)), "the connection failed")
        raise _Transient(f"is unreachable: {cause}") from None


def _decode(body: bytes) -> dict[str, Any]:
    """A reply, with each series' samples as an array of times and values.

    A million samples would be three million Python objects, so they are cut out and parsed by numpy.
    Whatever is not cut out, because a server spaces its JSON, takes the slow way.
    """
    head, *pieces = body.split(b'"values":[[')
    rest, samples = [head], list[bytes]()
    for piece in pieces:
        numbers, _, tail = piece.partition(b"]]")
        rest += [b'"values":%d' % len(samples), tail]
        samples.append(numbers.translate(None, b'[]"'))
    reply: dict[str, Any] = orjson.loads(b"".join(rest))
    for series in reply["data"]["result"]:
        series["metric"] = dict(series["metric"])
        if "value" in series:
            series["value"] = float(series["value"][1])
        elif isinstance(series["values"], int):
            series["values"] = np.fromstring(samples[series["values"]], sep=",").reshape(-1, 2)
        else:
            series["values"] = np.array(series["values"], float).reshape(-1, 2)
    if reply["status"] != "success":
        raise ValueError
    return reply


def _inspect(response: requests.Response, **_: object) -> None:
    code, body = response.status_code, response.content
    if 300 <= code < 400:
        raise _Refused(f"answered with a redirect (HTTP {code}), which is not followed; give the final URL")
    if code != 200:
        if code in (414, 431):
            raise _UrlTooLong
        if code in (413, 504) or (code not in _ADVICE and _TOO_LARGE.search(body[:4096])):
            raise _TooLarge(f"refused a query as too large or too slow (HTTP {code})")
        if code in (408, 429) or (code >= 500 and code != 501):
            raise _Transient(f"keeps failing with HTTP {code}")
        raise _Refused(f"answered HTTP {code}; {_ADVICE.get(code, 'its log has the cause')}")
    try:
        reply = _decode(body)
    except (ValueError, TypeError, LookupError):
        raise _Refused("did not answer as a Prometheus query API does; check the URL") from None
    # Prometheus also uses warnings for remarks on a query's style. Those begin with "PromQL".
    if reply.get("isPartial") or any(not str(text).startswith("PromQL") for text in reply.get("warnings") or ()):
        raise _Transient("keeps giving a partial answer; a store behind it may be down")
    response.json = lambda **_: reply  # type: ignore[method-assign]
