"""Read a plan's history from Prometheus and turn it into demand."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime

import numpy as np

from clustersizer.api import PlanSpec
from clustersizer.api._duration import MINUTE, WEEK, format_duration, seconds
from clustersizer.api._quantity import Amounts
from clustersizer.api._spec import History
from clustersizer.api._status import PlanWarning
from clustersizer.demand._connection import Connection
from clustersizer.demand._history.client import Client
from clustersizer.demand._history.folding import Folding
from clustersizer.demand._history.inventory import Inventory
from clustersizer.demand._history.queries import CPU, MEMORY, PHASE, REQUESTS, Queries
from clustersizer.demand._history.recording import Recording
from clustersizer.demand._history.samples import Chunk, Sampler
from clustersizer.demand._model import Demand, Ints, Progress, listed, missing_requests
from clustersizer.demand._timeline import EPOCH_WEEKDAY, Axis, folded_axis, utc_offsets

CHUNK_POINTS = 400_000  # pods times steps in one reply, which bounds memory
_CHUNK_STEPS = 10_000  # Prometheus refuses more than 11,000
_PARALLEL_QUERIES = 2
_ENOUGH_COVERAGE = 0.9


def read_history(
    spec: PlanSpec, history: History, connection: Connection, defaults: Amounts, progress: Progress
) -> Demand:
    step = seconds(history.step)
    axis = folded_axis(spec.timeline, int(history.end.timestamp() if history.end else time.time() - MINUTE))
    # Steps line up with the local clock, so that none straddles two slots.
    end = axis.origin - (axis.origin + int(utc_offsets(axis.zone, np.array([axis.origin]))[0])) % step
    span = range(end - seconds(history.lookback) // step * step, end, step)
    folded = spec.timeline.period != "Full"
    slot = seconds(spec.timeline.slot) if folded else step
    times = np.array(span)
    offsets = utc_offsets(axis.zone, times)
    local_slot = (times + offsets + EPOCH_WEEKDAY) // slot
    firsts = np.flatnonzero(np.append(True, (np.diff(local_slot) != 0) | (np.diff(offsets) != 0)))

    recording, inventory = _record(spec, history, connection, span, np.append(firsts, len(span)), defaults, progress)
    seen = np.logical_or.reduceat(recording.observed, firsts)
    if folded:
        visit_slot = local_slot[firsts] % (axis.length // slot)
    else:
        axis = _full_axis(spec, axis, times[recording.observed], span)
        visit_slot = (times - axis.origin) // step
    folding = Folding(recording, axis, slot, times[firsts], visit_slot, seen)
    progress("Folding the history", None)
    coverage = float(recording.observed.mean())
    warnings = list(_warnings(history, folding, defaults))
    return Demand(axis, list(folding.workloads()), warnings, coverage, inventory.nodes, folding.holdout(end))


def _full_axis(spec: PlanSpec, axis: Axis, observed: Ints, span: range) -> Axis:
    """From the first observed step to the last; at least a week, if declared windows must all occur."""
    start, end = int(observed[0]), int(observed[-1]) + span.step
    if any(workload.windows for workload in spec.workloads):
        start = min(start, end - -(-WEEK // span.step) * span.step)
    return Axis(end - start, False, axis.zone, start)


def _record(
    spec: PlanSpec,
    history: History,
    connection: Connection,
    span: range,
    first_steps: Ints,
    defaults: Amounts,
    progress: Progress,
) -> tuple[Recording, Inventory]:
    queries = Queries(history, span.step)
    inventory = Inventory(name for kind in spec.node_types for name in kind.capacity)
    with closing(Client(history.connection, connection)) as client, ThreadPoolExecutor(_PARALLEL_QUERIES) as pool:
        inventory.read_present(client, queries, span.stop)
        inventory.read(client, queries, span, pool, progress)
        resources = tuple(dict.fromkeys([*inventory.resources(), *defaults]))
        percentiles = np.full(len(resources), 100.0)
        if history.basis != "Requests":
            percentiles[:2] = history.percentile.cpu, history.percentile.memory
        recording = Recording(first_steps, percentiles, resources)
        sampler = Sampler(client, queries, inventory, resources, history.basis, defaults)
        measured = np.zeros(2, bool)
        for visits, chunk in _chunks(sampler, span, first_steps, pool) if inventory.most_pods else ():
            progress("Reading the history", visits.stop / recording.visits)
            recording.add(visits, chunk, inventory)
            measured |= chunk.measured

    start, end = (f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%d %H:%M}" for moment in (span.start, span.stop))
    during = f"from {start} to {end} UTC"
    if not recording.tracks:
        narrowed = history.match_labels or history.namespaces.include or history.namespaces.exclude
        raise client.error(
            f"has no running pods in {PHASE} {during}; install kube-state-metrics and let Prometheus scrape it"
            + (", or check history.matchLabels and history.namespaces" if narrowed else "")
        )
    if history.basis == "Requests" and not inventory.requests and not defaults:
        raise client.error(
            f"has no {REQUESTS} {during}; let Prometheus keep that series of kube-state-metrics, "
            "or use basis Usage if no pod sets requests"
        )
    if history.basis != "Requests" and not measured.all():
        raise client.error(
            f"has no {MEMORY if measured[0] else CPU} for these pods {during}; let Prometheus scrape "
            "cAdvisor (the kubelet's /metrics/cadvisor), or use basis Requests"
        )
    return recording, inventory


def _chunks(sampler: Sampler, span: range, first_steps: Ints, pool: Executor) -> Iterator[tuple[range, Chunk]]:
    """Read whole visits, a chunk at a time. The next is fetched while this one is worked on."""
    steps = min(CHUNK_POINTS // sampler.inventory.most_pods, _CHUNK_STEPS)
    size, total = max(1, steps // int(np.diff(first_steps).max())), len(first_steps) - 1
    ahead: deque[tuple[range, Future[Chunk]]] = deque()
    for first in range(0, total, size):
        visits = range(first, min(first + size, total))
        start, end = (span.start + int(first_steps[edge]) * span.step for edge in (visits.start, visits.stop))
        ahead.append((visits, pool.submit(sampler.read, range(start, end + 2 * span.step, span.step))))
        while len(ahead) > (_PARALLEL_QUERIES if visits.stop < total else 0):
            done, future = ahead.popleft()
            yield done, future.result()


def _warnings(history: History, folding: Folding, defaults: Amounts) -> Iterator[PlanWarning]:
    recording = folding.recording
    unseen = int((~folding.slots_of(folding.seen)).sum()) * folding.slot
    if unseen or recording.observed.mean() < _ENOUGH_COVERAGE:
        found = format_duration(int(recording.observed.sum()) * seconds(history.step))
        message = f"Prometheus has data for {found} of the {history.lookback} asked for."
        if unseen:
            message += f" {format_duration(unseen)} of the timeline is unobserved, and sized for every peak at once."
        yield PlanWarning(reason="ShortHistory", message=message)
    tracks = sorted(recording.tracks.items())
    if static := [f"{workload.namespace} on {workload.name}" for workload, _ in tracks if workload.kind == "Node"]:
        yield PlanWarning(
            reason="StaticPods",
            message=f"Static pods are left out: {listed(static)}. If they will run on these nodes, declare them.",
        )
    if gone := [workload for workload, track in tracks if workload.kind == "Pod" and not track.running_at_end]:
        yield PlanWarning(
            reason="UnknownPlacementRules",
            message=f"These pods had no owner and are gone, so their placement rules are unknown: {listed(gone)}.",
        )
    bare = [workload for workload, track in tracks if track.without_requests and workload.kind != "Node"]
    if bare and history.basis == "Requests":
        yield missing_requests(bare, defaults)
