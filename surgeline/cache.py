"""Where Surgeline keeps what is slow to make and safe to lose."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """The user's cache folder, or the one named by SURGELINE_CACHE. It may not exist or be writable."""
    import platformdirs

    return Path(os.environ.get("SURGELINE_CACHE") or platformdirs.user_cache_dir("surgeline"))
