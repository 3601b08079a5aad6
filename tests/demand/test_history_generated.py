"""Generated clusters whose true peak is known."""

import numpy as np
import pytest

from tests.bed.site import DAY, HOUR, MINUTE
from tests.demand.past import cluster, cores

SCRAPE = 5 * MINUTE


class Generated:
    """A site, and the CPU that its pods held at each scrape."""

    def __init__(self, seed, *, resizes):
        self.random = np.random.default_rng(seed)
        self.site = cluster(int(self.random.integers(6 * DAY, 14 * DAY)) // SCRAPE * SCRAPE, interval=SCRAPE)
        self.truth = np.zeros(len(self.site.scrapes()))
        for number in range(4):
            self.service(f"service{number}", resizes)
        for number in range(3):
            self.queue(f"queue{number}")
        for _ in range(25):
            start = self.moment()
            name = self.random.bytes(6).hex()
            self.pod(name, self.cpu(), start, start + self.moment(8 * HOUR), [[], [f"Job/{name}"]][start % 2])
        for _ in range(self.random.integers(3)):
            start = self.moment(self.site.length - DAY)
            end = start + self.moment(12 * HOUR)
            self.site.lose(start, end)
            self.truth[start // SCRAPE : end // SCRAPE] = 0

    def moment(self, latest=None):
        return int(self.random.integers(1, (latest or self.site.length) // SCRAPE)) * SCRAPE

    def cpu(self):
        return int(self.random.integers(1, 17)) / 4

    def pod(self, name, cpu, placed, end, owners, *, submitted=None):
        end, start = min(end, self.site.length), placed if submitted is None else submitted
        if placed < end:
            self.site.pod(name, cpu, start=start, scheduled=placed, end=end, owners=owners)
            self.truth[placed // SCRAPE : end // SCRAPE] += cpu

    def service(self, name, resizes):
        """At each change it is renamed or rolled out, a replica at a time, and may change its size."""
        replicas, cpu = int(self.random.integers(1, 5)), self.cpu()
        changes = sorted({self.moment() // HOUR * HOUR for _ in range(3)} - {0})
        for revision, (start, end) in enumerate(zip([0, *changes], [*changes, self.site.length])):
            renamed = self.random.random() < 0.4
            name += "x" * renamed
            if resizes and self.random.random() < 0.3:
                replicas, cpu = int(self.random.integers(1, 7)), self.cpu()
            owners = [f"ReplicaSet/{name}-r{revision}", f"Deployment/{name}"]
            for replica in range(replicas):
                turn = replica * SCRAPE
                self.pod(f"{name}-r{revision}-{replica}", cpu, start and start + turn, end + turn + SCRAPE, owners)

    def queue(self, name):
        start, cpu, width = self.moment(), self.cpu(), int(self.random.integers(1, 5))
        for number in range(20):
            placed = start + number // width * 2 * SCRAPE
            self.pod(f"{name}-{number}", cpu, placed, placed + 2 * SCRAPE, [f"Job/{name}"], submitted=start)


@pytest.mark.parametrize("seed", range(12))
def test_the_sized_peak_is_the_true_one_or_the_status_says_why(sized, seed):
    resizes = seed % 2 == 1
    generated = Generated(seed, resizes=resizes)
    timeline = {"period": ("Week", "Day", "Week", "Full")[seed // 2 % 4]}
    status = sized(generated.site, lookback="14d", timeline=timeline, solver={"timeLimit": "100ms"})
    truth = generated.truth.max()
    reasons = {own.cause for own in status.demand.differences if own.resource == "cpu"}
    if resizes:
        assert reasons == ({"GrownLately"} if cores(status) > truth else {"ShrunkLately"}) or (
            abs(cores(status) - truth) <= 0.1 * truth
        )
    else:
        assert truth <= cores(status) <= 1.1 * truth
    assert "Unexplained" not in {own.cause for own in status.demand.differences}
