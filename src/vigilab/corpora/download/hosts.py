"""The servers that hold a corpus: which one to ask next, how long to wait, and when to give up."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import TypeVar

import requests
from urllib3.exceptions import MaxRetryError

from vigilab.corpora.download.transfer import TIMEOUTS_S, StoppedError
from vigilab.errors import UserError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

PHYSIONET = "https://physionet.org/files"
PHYSIONET_MIRROR = "https://physionet-open.s3.amazonaws.com"
_MIRROR_TIMEOUTS_S = (5, 15)
_ATTEMPTS_IF_NEVER_REACHED = 4
_FAILURES_BEFORE_REST = 3
_REST_S = 300
_MOST_DOUBLINGS = 5
_BRIEF_WAIT_S = 5
_LONGEST_WAIT_S = 600
_TRY_LATER = (408, 429)


@dataclass
class Host:
    """A corpus's folder on one server. The files of a download share what is known of it.

    Attributes
    ----------
    has_answered
        Whether a connection to the server was ever made.
    rests_until
        Until this time on the monotonic clock, another host is preferred.
    """

    url: str
    is_mirror: bool = False
    has_answered: bool = False
    rests_until: float = -math.inf

    @property
    def timeouts_s(self) -> tuple[int, int]:
        """How long to wait for a connection, and for the next bytes."""
        return _MIRROR_TIMEOUTS_S if self.is_mirror else TIMEOUTS_S


def hosts_of(url: str) -> list[Host]:
    """Return the hosts of a corpus's folder, fastest first. Only PhysioNet's has a mirror."""
    if url.startswith(f"{PHYSIONET}/"):
        return [Host(PHYSIONET_MIRROR + url.removeprefix(PHYSIONET), is_mirror=True), Host(url)]
    return [Host(url)]


@dataclass
class _Attempts:
    """How asking one host for one file has gone so far."""

    host: Host
    failures: int = 0
    next_at: float = 0
    reason: str = ""
    is_given_up: bool = False

    def turn(self) -> float:
        """Return a key by which hosts that work come first, and then whichever is due first."""
        return self.next_at if time.monotonic() < self.host.rests_until else -math.inf


@dataclass(frozen=True)
class Retrying:
    """Asks `hosts` for a file until one gives it, or each has failed `attempts` times in a row.

    A host is left for the next one if it lacks or refuses the file, or after a few failures. Other
    files then avoid a failing host too, so a dead mirror is not waited for again and again.

    Attributes
    ----------
    first_pause_s
        The pause after a host's first failure. It doubles with each further one.
    stop
        Set to end every pause with a `StoppedError`.
    """

    hosts: Sequence[Host]
    attempts: int
    first_pause_s: float
    stop: threading.Event

    def get(
        self,
        name: str,
        attempt: Callable[[Host], Result],
        has_advanced: Callable[[], bool] = lambda: False,
    ) -> Result:
        """Return the result of the first `attempt` to succeed, or raise `UserError`.

        An attempt that `has_advanced` is no failure, so a long file survives any number of cuts.
        """
        by_host = [_Attempts(host) for host in self.hosts]
        while remaining := [attempts for attempts in by_host if not attempts.is_given_up]:
            attempts = min(remaining, key=_Attempts.turn)
            host = attempts.host
            if self.stop.wait(max(attempts.next_at - time.monotonic(), 0)):
                raise StoppedError
            try:
                result = attempt(host)
            except (requests.RequestException, ValueError) as error:
                attempts.failures = 0 if has_advanced() else attempts.failures + 1
                self._note_failure(attempts, error)
                if not all(other.is_given_up for other in by_host):
                    log.warning("%s/%s: %s; trying again", host.url, name, attempts.reason)
            else:
                host.has_answered, host.rests_until = True, -math.inf
                return result
        raise _download_error(name, by_host)

    def _note_failure(self, attempts: _Attempts, error: Exception) -> None:
        """Decide whether and when the host is asked again, and whether it should rest."""
        host, response = attempts.host, getattr(error, "response", None)
        # urllib3 raises this error only if no connection came about.
        is_unreached = any(isinstance(cause, MaxRetryError) for cause in error.args)
        host.has_answered = host.has_answered or not is_unreached
        most = self.attempts if host.has_answered else _ATTEMPTS_IF_NEVER_REACHED
        attempts.is_given_up = attempts.failures >= most
        if not isinstance(error, requests.RequestException):
            attempts.reason = "its checksum is wrong"
            attempts.is_given_up = attempts.is_given_up or host.is_mirror
            return
        wait_s = 0.0
        if response is not None:
            status, wait_s = response.status_code, _asked_wait_s(response)
            attempts.reason = f"the server answered {status}"
            if status < 500 and status not in _TRY_LATER:
                attempts.is_given_up = True
                return
            if wait_s > _BRIEF_WAIT_S:
                attempts.reason += f", and asks for a pause of {wait_s:.0f} s"
            attempts.is_given_up = attempts.is_given_up or wait_s > _LONGEST_WAIT_S
        elif isinstance(error, ValueError):
            attempts.reason, attempts.is_given_up = "that is no web address (see data.url)", True
        else:
            attempts.reason = "the server is not reached" if is_unreached else "the transfer failed"
        doublings = min(max(attempts.failures - 1, 0), _MOST_DOUBLINGS)
        attempts.next_at = time.monotonic() + max(self.first_pause_s * 2**doublings, wait_s)
        is_slow = isinstance(error, requests.Timeout) or wait_s > _BRIEF_WAIT_S
        if is_slow or not host.has_answered or attempts.failures >= _FAILURES_BEFORE_REST:
            host.rests_until = time.monotonic() + _REST_S


def _asked_wait_s(response: requests.Response) -> float:
    """Return the seconds that Retry-After asks for, as a number or a date. Without it, 0."""
    text = response.headers.get("retry-after", "").strip()
    if text.isdecimal():
        return float(text)
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(text).timestamp() - time.time()
    return 0


def _download_error(name: str, by_host: list[_Attempts]) -> UserError:
    """Return the error for a file that no host gave, with each host's last reason."""
    main, *mirrors = sorted(by_host, key=lambda attempts: attempts.host.is_mirror)
    if not any(attempts.host.has_answered for attempts in by_host):
        return UserError(
            f"Cannot reach {main.host.url}: this machine seems to be offline. "
            "Download the corpus elsewhere, and point at the copy with data.root=<folder>."
        )
    reasons = [main.reason, *(f"at {mirror.host.url}, {mirror.reason}" for mirror in mirrors)]
    return UserError(
        f"Could not download {main.host.url}/{name}: {'; '.join(reasons)}. Run the command again "
        "to go on with the files that remain, or point at a copy with data.root=<folder>."
    )
