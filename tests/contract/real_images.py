"""A Schemathesis hook: random bytes are never an image, so most requests get a real one to reach the operation."""

import itertools
from base64 import b64encode

import schemathesis

IMAGE = b"P6 8 6 255\n" + bytes(range(0, 144))
CALLS = itertools.count()


@schemathesis.hook
def before_call(context, case, kwargs):
    if next(CALLS) % 4 == 0:
        return
    if case.media_type == "application/octet-stream":
        case.body = IMAGE
    elif isinstance(case.body, dict):
        image = b64encode(IMAGE).decode() if case.media_type == "application/json" else IMAGE
        case.body |= {name: image for name in ("image", "other", "mask") if name in case.body}
