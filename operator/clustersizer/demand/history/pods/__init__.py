"""Which pods ran, when, whose they were and what they asked for.

`_survey` checks how the series are named, `_census`, `_clusters` and `_glances` whose they are, `_shards` and
`_scraped` when they were scraped, and `_gaps` which are missing. `_inventory` and `_owners` learn what each pod asked
for and whose it was, `_presence`, `_finished` and `_silences` when it held a node, and `_pod_parts` the containers of
each workload's newest pod.
"""

from clustersizer.demand.history.pods._census import Census, Exporter, exporter
from clustersizer.demand.history.pods._clusters import ClusterCheck, Moments
from clustersizer.demand.history.pods._finished import without_finished
from clustersizer.demand.history.pods._gaps import device_claimants, missing_series
from clustersizer.demand.history.pods._glances import may_hold_several_clusters
from clustersizer.demand.history.pods._inventory import Inventory, whole_units
from clustersizer.demand.history.pods._owners import Owners, stem, without_generated_suffix
from clustersizer.demand.history.pods._pod_parts import with_pod_parts
from clustersizer.demand.history.pods._presence import Presence, read_presence
from clustersizer.demand.history.pods._shards import read_coverage
from clustersizer.demand.history.pods._silences import through_silences, with_all_that_was_heard
from clustersizer.demand.history.pods._survey import (
    KUBE_STATE_METRICS,
    Phases,
    Sign,
    exists,
    find_cadvisor,
    find_phases,
    find_source,
)

__all__ = [
    "KUBE_STATE_METRICS",
    "Census",
    "ClusterCheck",
    "Exporter",
    "Inventory",
    "Moments",
    "Owners",
    "Phases",
    "Presence",
    "Sign",
    "device_claimants",
    "exists",
    "exporter",
    "find_cadvisor",
    "find_phases",
    "find_source",
    "may_hold_several_clusters",
    "missing_series",
    "read_coverage",
    "read_presence",
    "stem",
    "through_silences",
    "whole_units",
    "with_all_that_was_heard",
    "with_pod_parts",
    "without_finished",
    "without_generated_suffix",
]
