"""Demand from Prometheus: a connection and `spec.history` in, workloads on a timeline out.

Reading learns what ran. `_survey` checks the series, `_inventory` and `_owners` learn what each pod asked for
and whose it was, `_presence` when it held a node, and `_usage` what it used. The result is a `Past`.

`_layout` turns that into demand without folding it, so pods overlap only if they really did. If services have
changed, the past is laid out a second time with them as they are now (`_services`, `_lasting`).
`_calendar` fills in the hours that were never seen. `_observed` measures the real peak by other means.

`_volumes` reads the claims that exist at the end, and `_weekly` the levels of a longer history, for a trend.
`_pod_parts` reads the containers of each workload's newest pod, for the patches that set their requests.
"""

from clustersizer.demand.history._reader import Purpose, read_history

__all__ = ["Purpose", "read_history"]
