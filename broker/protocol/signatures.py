"""Webhooks' signatures, in the symmetric scheme of the Standard Webhooks specification."""

import base64
import hmac

from broker.errors import Refused


def signing_key(secret: str) -> bytes:
    encoded = secret.removeprefix("whsec_").rstrip("=")
    try:
        key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        key = b""
    if not key:
        raise Refused('a secret is whsec_ and then base64: make one with `echo "whsec_$(openssl rand -base64 32)"`')
    return key


def webhook_headers(message_id: str, sent: float, body: bytes, key: bytes | None) -> dict[str, str]:
    timestamp = str(int(sent))
    headers = {"webhook-id": message_id, "webhook-timestamp": timestamp}
    if key:
        signature = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
        headers["webhook-signature"] = f"v1,{base64.b64encode(signature).decode()}"
    return headers
