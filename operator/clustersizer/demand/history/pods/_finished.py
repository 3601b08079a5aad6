"""Where no phase is kept, a finished pod looks as if it ran until it was deleted. Other series may tell better."""

from dataclasses import replace

import numpy as np

from clustersizer.demand._model import Bools, Ints
from clustersizer.demand.history._past import Nature, nature_of
from clustersizer.demand.history._queries import Series, highest
from clustersizer.demand.history._source import Grid, Source
from clustersizer.demand.history.pods._census import PodKey, pod_key
from clustersizer.demand.history.pods._owners import Owners
from clustersizer.demand.history.pods._presence import Presence, sightings
from clustersizer.demand.history.pods._scraped import either, exporters_heard
from clustersizer.demand.history.pods._survey import Phases


def without_finished(
    presence: Presence, state: Source, phases: Phases, owners: Owners, steps: Grid, observed: Bools
) -> Presence:
    if not presence.pods or not (phases.completed or phases.life):
        return presence
    completed = _completion_times(state, phases.completed, presence.span) if phases.completed else {}
    lives, heard = {}, np.zeros(len(steps), bool)
    if life := phases.life:
        heard = either(exporters_heard(life.source, [life.series], steps).values(), steps)
        lives = sightings(life.source, life.series, steps, observed)
    heard_steps = np.flatnonzero(heard)

    def end_of(key: PodKey, start: int, end: int) -> int:
        """One that shows nothing had finished before the history began, or else ran between two scrapes."""
        seen = lives.get(key) or lives.get((key[0], ""), [])
        alive_until = [last + presence.interval for first, last in seen if first < end]
        moment = max([start if start == presence.span.start else start + presence.interval, *alive_until])
        return max(moment, completed[key]) if key in completed else _first_heard(moment, heard_steps, steps)

    pods = dict(presence.pods)
    for key, pod in presence.pods.items():
        # A service's pod that shows no life is more likely on a node whose kubelet is not scraped.
        if pod.held and nature_of(owners.top(key[0]).kind, 0) is Nature.JOB:
            finish = end_of(key, pod.held[0][0], pod.held[-1][1])
            pods[key] = replace(pod, held=[(start, min(end, finish)) for start, end in pod.held if start < finish])
    return replace(presence, pods={key: pod for key, pod in pods.items() if pod.held or pod.waited})


def _completion_times(state: Source, series: Series, span: range) -> dict[PodKey, int]:
    """The series follows each of a pod's containers as it ends, so the latest value counts."""
    found = sorted(state.over(highest(series, "namespace,pod,uid"), span.start, span.stop), key=lambda each: each[1])
    return {pod_key(labels): int(moment) for labels, moment in found}


def _first_heard(moment: int, heard_steps: Ints, steps: Grid) -> int:
    """Silence tells nothing while no other pod shows life either."""
    place = heard_steps.searchsorted(steps.touched(moment, moment + 1).start)
    return max(moment, int(steps.edges[heard_steps[place] if place < len(heard_steps) else -1]))
