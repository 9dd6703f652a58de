"""Flags outrank `XFILTER_*` variables, which outrank the TOML file."""

import logging
import os
import re
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from broker.errors import Refused
from broker.mqtt.address import Address
from broker.protocol.fields import describe
from broker.settings.model import Settings
from xfilter.document.textfile import read_text

log = logging.getLogger(__name__)

Layer = dict[str, Any]

# The project's other variables, and those that Kubernetes sets beside a Service named xfilter.
_NOT_SETTINGS = re.compile(r"CONFIG|KERNEL|SEEDS|SANITIZE|(\w+_)?(SERVICE_(HOST|PORT\w*)|PORT_\d+_\w+)")


class _Variables(BaseSettings, Settings):
    model_config = SettingsConfigDict(
        env_prefix="XFILTER_", env_nested_delimiter="__", env_ignore_empty=True, enable_decoding=False
    )


def load_settings(flags: Layer, config: Path | None = None, *, serving: bool = True) -> Settings:
    """`flags` has the shape of the file. A flag that was not given is None or an empty tuple."""
    if config is None and os.environ.get("XFILTER_CONFIG"):
        config = Path(os.environ["XFILTER_CONFIG"])
    _warn_of_unknown_variables()
    merged: Layer = {}
    for layer in (_read_file(config) if config else {}, EnvSettingsSource(_Variables)(), _given(flags)):
        for table, key in ("http", "address"), ("kafka", "brokers"):
            if isinstance(layer.get(table), str):
                layer[table] = {key: layer[table]}
        merged = _merge(merged, layer)
        if serving and _asks_for_embedded(layer):
            merged.pop("broker", None)
    return check_settings(merged)


def check_settings(values: Layer) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise Refused(f"bad settings: {describe(error, Settings)}") from None


def _warn_of_unknown_variables() -> None:
    """No error, as it is in the file: other programs may share the environment."""
    known = [name.upper() for name in Settings.model_fields]
    nested = [
        f"{table.upper()}__{name.upper()}"
        for table, field in Settings.model_fields.items()
        for name in getattr(field.annotation, "model_fields", ())
    ]
    for variable, value in os.environ.items():
        prefix, _, name = variable.upper().partition("_")
        is_used = name.partition("__")[0] in known or _NOT_SETTINGS.fullmatch(name) or value.startswith("tcp://")
        if prefix == "XFILTER" and not is_used:
            near = get_close_matches(name, [*known, *nested, "CONFIG"], n=1)
            advice = f" (did you mean XFILTER_{near[0]}?)" if near else ""
            log.warning("the variable %s is not a setting, and is ignored%s", variable, advice)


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
