"""The `tflp` command."""

from tflp_geo.cli.commands import main

__all__ = ["main"]
