"""Laws that every answer must obey, tried on generated plans that mix all features."""

from benchmarks.laws._case import Case
from benchmarks.laws._laws import LAWS
from benchmarks.laws._plans import plan

__all__ = ["LAWS", "Case", "plan"]
