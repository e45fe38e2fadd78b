"""What an operator can set. Each field is also the environment variable PATHBOUND_<NAME>."""

from pydantic import Field

from service.api.access.settings import AccessSettings
from service.api.limits.settings import LimitSettings
from service.api.monitoring.settings import MonitoringSettings
from service.runtime import RuntimeSettings


class Settings(RuntimeSettings, AccessSettings, LimitSettings, MonitoringSettings):
    model_config = RuntimeSettings.model_config  # not that of another base

    host: str = Field(default="127.0.0.1", min_length=1)
    """The address to listen on. Any but loopback needs a token to exist."""
    port: int = Field(default=8000, ge=1, le=65535)
    """The port to listen on."""
