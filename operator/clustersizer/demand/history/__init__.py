"""Demand from Prometheus: a connection and `spec.history` in, workloads on a timeline out.

`_recording` asks for the `pods` and their `_usage`, and puts them together as a `Past`. The `objects` add what the
cluster states, and `layout` makes demand of it all. The `totals` measure the real peak and the trend by other means.
"""

from clustersizer.demand.history._reader import Purpose, read_history

__all__ = ["Purpose", "read_history"]
