"""The operator's settings: what they are, and where they come from."""

from broker.settings.model import Settings
from broker.settings.sources import load_settings

__all__ = ["Settings", "load_settings"]
