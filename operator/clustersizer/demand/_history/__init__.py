"""Demand from Prometheus.

`client` talks to the server and `queries` words the PromQL. `inventory` learns which pods there were
and what they requested. `samples` reads when each ran and what it used, a chunk of time at once, and
`recording` keeps one value for each replica and slot. `folding` lays those onto the timeline.
"""
