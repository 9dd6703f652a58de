"""Flags outrank `XFILTER_*` variables, which outrank the TOML file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from broker.errors import Refused
from broker.mqtt.address import Address
from broker.protocol.fields import describe
from broker.settings.model import Settings
from xfilter.document.textfile import read_text

Layer = dict[str, Any]


class _Variables(BaseSettings, Settings):
    model_config = SettingsConfigDict(
        env_prefix="XFILTER_", env_nested_delimiter="__", env_ignore_empty=True, enable_decoding=False
    )


def load_settings(flags: Layer, config: Path | None = None, *, serving: bool = True) -> Settings:
    """`flags` has the shape of the file. A flag that was not given is None or an empty tuple."""
    if config is None and os.environ.get("XFILTER_CONFIG"):
        config = Path(os.environ["XFILTER_CONFIG"])
    merged: Layer = {}
    for layer in (_read_file(config) if config else {}, EnvSettingsSource(_Variables)(), _given(flags)):
        if isinstance(layer.get("http"), str):
            layer["http"] = {"address": layer["http"]}
        merged = _merge(merged, layer)
        if serving and _asks_for_embedded(layer):
            merged.pop("broker", None)
    return check_settings(merged)


def check_settings(values: Layer) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise Refused(f"bad settings: {describe(error, Settings)}") from None


def _read_file(path: Path) -> Layer:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if "hex value" in str(error) or "Unescaped '\\'" in str(error):
            hint = ". Put a Windows path in single quotes, as in data = 'C:\\xfilter'"
        raise Refused(f"{path} is not valid TOML: {error}{hint}") from None


def _given(flags: Layer) -> Layer:
    return {
        name: _given(value) if isinstance(value, dict) else value
        for name, value in flags.items()
        if value is not None and value != ()
    }


def _merge(lower: Layer, upper: Layer) -> Layer:
    merged = lower | upper
    for name, value in upper.items():
        if isinstance(value, dict) and isinstance(lower.get(name), dict):
            merged[name] = _merge(lower[name], value)
    return merged


def _asks_for_embedded(layer: Layer) -> bool:
    """`listen` outranks a lower layer's `broker`. And one environment can name the embedded broker for both ends."""
    if "listen" not in layer or "broker" not in layer:
        return "listen" in layer
    return Address.parse(str(layer["broker"])).endpoint == str(layer["listen"])
