"""Where downloads come from and where they are kept."""

import os
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    """Where downloads come from and where they are kept."""

    cache_dir: Path = field(default_factory=lambda: Path(os.environ.get("TFLP_CACHE_DIR", "cache")))


def current() -> Settings:
    """The settings in force."""
    return Settings()
