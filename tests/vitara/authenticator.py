import hmac
import time
from base64 import b32decode


def app_code(key, *, seconds_ahead=0):
    """What an authenticator app shows, worked out apart from the product's library."""
    step = int(time.time() + seconds_ahead) // 30
    digest = hmac.digest(b32decode(key.replace(" ", "")), step.to_bytes(8), "sha1")
    start = digest[-1] & 15
    return f"{int.from_bytes(digest[start : start + 4]) % 2**31 % 10**6:06}"
