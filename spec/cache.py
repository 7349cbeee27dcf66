"""The one folder, besides `--out`, that pvweave writes to."""

import hashlib
from pathlib import Path

import platformdirs

from .errors import InputError


def cache_folder(name: str) -> Path:
    folder = platformdirs.user_cache_path("pvweave") / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make the cache ({error.strerror}); set XDG_CACHE_HOME to a "
            "folder that you can write to"
        ) from None
    return folder


def digest(value: object) -> str:
    """A file name for whatever is made from `value`."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]
