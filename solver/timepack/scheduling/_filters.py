"""kube-scheduler's filters on a pod's peers, compiled: InterPodAffinity and PodTopologySpread."""

import numpy as np

from timepack.model import inline, inner
from timepack.scheduling._tables import ABSENT, DISRUPTED, OUT, SPREAD, Nodes, Tests


@inner
def bar_by_peers(tests: Tests, nodes: Nodes, pod: int, only_zones: bool) -> None:
    """Fill `nodes.barred`: OUT or less for a node that is down or fails one of the pod's tests, and else 0."""
    for node in range(len(nodes.barred)):
        nodes.barred[node] = nodes.down[node]
    for test in range(tests.first[pod], tests.first[pod + 1]):
        if tests.by_zone[test]:
            _test_zones(tests, test, nodes)
        elif only_zones:
            continue
        elif tests.asks[test] == ABSENT:
            peers = nodes.peers[tests.counter[test]]
            for node in range(len(peers)):
                nodes.barred[node] += OUT if peers[node] > 0 else 0.0
        else:
            _test_nodes(tests, test, nodes)


@inline
def _is_domain(tests: Tests, test: int, nodes: Nodes, node: int) -> bool:
    in_sight = tests.counts_lost[test] or nodes.down[node] == 0
    return bool(in_sight and tests.domains[tests.domain_row[test], nodes.kind[node]])


@inner
def _test_nodes(tests: Tests, test: int, nodes: Nodes) -> None:
    peers, itself = nodes.peers[tests.counter[test]], tests.counts_itself[test]
    domains, fewest, total = 0, 2**30, 0
    for node in range(len(peers)):
        if _is_domain(tests, test, nodes, node):
            domains, fewest, total = domains + 1, min(fewest, peers[node]), total + peers[node]
    fewest = fewest if domains >= tests.min_domains[test] else 0
    may_found = itself and total == 0 and domains == len(peers)
    for node in range(len(peers)):
        counted = _is_domain(tests, test, nodes, node)
        if tests.asks[test] == SPREAD:
            passed = counted and peers[node] + itself - fewest <= tests.max_skew[test]
        else:  # a node that is no domain always has a peer
            passed = peers[node] > 0 or not counted or bool(may_found)
        nodes.barred[node] += 0.0 if passed else OUT


@inner
def _test_zones(tests: Tests, test: int, nodes: Nodes) -> None:
    counter, tally = tests.counter[test], nodes.tally  # the peers in each zone; -1 for one that is no domain
    every_node_counts = tests.domain_row[test] == 0 and (tests.counts_lost[test] or not nodes.state[DISRUPTED])
    for zone in range(len(tally)):
        tally[zone] = nodes.zone_peers[counter, zone] if every_node_counts and nodes.zone_size[zone] else -1
    for node in range(0 if every_node_counts else len(nodes.zone)):
        if _is_domain(tests, test, nodes, node):
            tally[nodes.zone[node]] = max(tally[nodes.zone[node]], 0) + nodes.peers[counter, node]
        else:
            nodes.barred[node] += OUT
    tally[0], domains, fewest = -1, 0, 1e18
    for count in tally:
        if count >= 0:
            domains, fewest = domains + 1, min(fewest, count)
    fewest = fewest if domains >= tests.min_domains[test] else 0
    for zone in range(len(tally)):
        within_skew = tally[zone] >= 0 and tally[zone] + tests.counts_itself[test] - fewest <= tests.max_skew[test]
        passed = tally[zone] <= 0 if tests.asks[test] == ABSENT else within_skew
        tally[zone] = 0.0 if passed else OUT
    for node in range(len(nodes.zone)):
        nodes.barred[node] += tally[np.uint64(nodes.zone[node])]
