"""The `[alerts]` table."""

from typing import Annotated, Self

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from adapters.http_url import require_http_url
from adapters.section import Section


class AlertSettings(Section):
    urls: Annotated[tuple[SecretStr, ...], NoDecode] = Field((), max_length=20)
    repeat_min: float = Field(15.0, ge=1, le=1440)
    ping_url: SecretStr | None = None
    ping_every_s: float = Field(60.0, ge=1, le=86400)

    @field_validator("urls", mode="before")
    @classmethod
    def _split(cls, urls: object) -> object:
        """An environment variable holds one string: the addresses, with spaces between."""
        return urls.split() if isinstance(urls, str) else urls

    @field_validator("ping_url")
    @classmethod
    def _http(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            require_http_url(url.get_secret_value())
        return url

    @model_validator(mode="after")
    def _tells_someone(self) -> Self:
        if not self.urls and not self.ping_url:
            raise ValueError("give urls or ping_url, here or as CURETWIN_ALERTS__URLS")
        return self
