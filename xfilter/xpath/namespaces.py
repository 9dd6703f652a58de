"""Prefix bindings."""

from collections.abc import Mapping

XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"

Namespaces = Mapping[str, str]
