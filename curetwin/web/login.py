"""The password, the brake on guessing it, and the browsers that have given it."""

import hashlib
import hmac
import math
import secrets
import time
from collections.abc import Callable
from typing import NamedTuple

from pydantic import SecretStr
from starlette.exceptions import HTTPException

FREE_GUESSES = 10
SECONDS_PER_GUESS = 30.0
MAX_GUESSERS = 100
MAX_SESSIONS = 100
SESSION_S = 30 * 86400


class _Guesser(NamedTuple):
    forgiven_at_s: float
    last_guess: bytes


def _digest(secret: bytes) -> bytes:
    return hashlib.sha256(secret.strip()).digest()


class Login:
    def __init__(self, password: SecretStr, clock: Callable[[], float] = time.monotonic) -> None:
        self._password = _digest(password.get_secret_value().encode())
        self._clock = clock
        self._guessers: dict[str, _Guesser] = {}
        self._session_ends_s: dict[str, float] = {}

    def check(self, address: str, guess: bytes) -> None:
        """Raise 401 for a wrong password, and 429 for any password after too many wrong ones."""
        now_s = self._clock()
        self._guessers = {a: g for a, g in self._guessers.items() if g.forgiven_at_s > now_s}
        if address not in self._guessers and len(self._guessers) >= MAX_GUESSERS:
            address = "all others"
        forgiven_at_s, last_guess = self._guessers.get(address, _Guesser(now_s, b""))
        wait_s = math.ceil(forgiven_at_s - now_s - (FREE_GUESSES - 1) * SECONDS_PER_GUESS)
        if wait_s > 0:
            raise HTTPException(
                429,
                f"Too many wrong passwords. Try again in {wait_s} s.",
                {"Retry-After": str(wait_s)},
            )
        digest = _digest(guess)
        if hmac.compare_digest(digest, self._password):
            return
        # A script that repeats last season's password learns nothing, and must not lock anyone out.
        if digest != last_guess:
            self._guessers[address] = _Guesser(forgiven_at_s + SECONDS_PER_GUESS, digest)
        raise HTTPException(401, "That password is wrong.", {"WWW-Authenticate": "Bearer"})

    def open_session(self) -> str:
        if len(self._session_ends_s) >= MAX_SESSIONS:
            self.close_session(next(iter(self._session_ends_s)))
        token = secrets.token_urlsafe(32)
        self._session_ends_s[token] = self._clock() + SESSION_S
        return token

    def has_session(self, token: str) -> bool:
        return self._clock() < self._session_ends_s.get(token, -math.inf)

    def close_session(self, token: str) -> None:
        self._session_ends_s.pop(token, None)
