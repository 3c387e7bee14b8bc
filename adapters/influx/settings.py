"""The `[influx]` table."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from adapters.http_url import require_http_url
from adapters.section import Section


class InfluxSettings(Section):
    url: Annotated[str, AfterValidator(require_http_url)] = "http://127.0.0.1:8086"
    database: str = Field("curetwin", min_length=1, max_length=200)
    token: SecretStr | None = None
    username: str | None = None
    password: SecretStr | None = None

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("give username and password together")
        if self.token and self.username:
            raise ValueError("give either token (InfluxDB 2 or 3) or username and password (1)")
        return self
