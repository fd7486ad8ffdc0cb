"""Scenario files: TOML turned into calls of the public API."""

from tflp_geo.scenario.scenario import Scenario, read_scenario

__all__ = ["Scenario", "read_scenario"]
