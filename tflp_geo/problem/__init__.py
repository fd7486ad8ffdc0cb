"""What the planner asks for, validated once."""

from tflp_geo.problem.problem import Problem

__all__ = ["Problem"]
