"""Announces each unit to Home Assistant by MQTT discovery."""

from pydantic import Field

from adapters.section import Section


class HomeAssistantSettings(Section):
    discovery_prefix: str = Field("homeassistant", pattern=r"^[\w-]+(/[\w-]+)*$", max_length=100)
