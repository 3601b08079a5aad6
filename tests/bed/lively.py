"""A seeded cluster in which things change, and whose next week is known.

It has autoscaling, releases, rollbacks, scaling by hand, holidays, bursts, CronJobs and owners of several roles.
After the history's end, load goes on as it was and releases go on too, but nobody changes a size or a number.
"""

import itertools
import math

import numpy as np

from tests.bed.site import DAY, GI, HOUR, MINUTE, WEEK, Site

SCRAPE = 5 * MINUTE
LOOKBACK = 2 * WEEK
_AN_HOUR, _A_DAY = HOUR // SCRAPE, DAY // SCRAPE
_STATEMENTS = (
    "kube_deployment_spec_replicas",
    "kube_horizontalpodautoscaler_info",
    "kube_cronjob_info",
    "kube_cronjob_spec_suspend",
)


class LivelyCluster:
    """Moments are numbers of scrapes. A `steady` one has releases, noise and bursts, but no change and no holiday."""

    def __init__(self, seed, *, steady=False):
        self.random, self.steady = np.random.default_rng(seed), steady
        self.end = (LOOKBACK + (WEEK if steady else int(self.random.integers(WEEK // HOUR)) * HOUR)) // SCRAPE
        self.length = self.end + WEEK // SCRAPE
        self.site = Site(self.end * SCRAPE, interval=SCRAPE, phases=("Running",))
        self.site.node("node", 16, 1024 * GI)
        self.cpu = {}  # of each workload at each moment
        self._numbers = itertools.count()
        day = np.arange(self.length) // _A_DAY
        holiday = self.moment() // _A_DAY
        self.is_workday = (day % 7 < 5) & ~(self.happens(0.4) & (holiday <= day) & (day < holiday + self.between(1, 2)))
        kinds = {self.autoscaled: (3, 6), self.fixed: (4, 10), self.bursts: (0, 3), self.cron: (2, 4), self.ray: (0, 2)}
        for make, numbers in kinds.items():
            for number in range(self.between(*numbers)):
                make(f"{make.__name__}{number}")
        self.states = not self.happens(0.2)
        if not self.states:
            self.site.drop(*_STATEMENTS)

    def history(self, end=None):
        """A spec.history of the fortnight before this moment."""
        fortnight = Site(LOOKBACK, origin=self.site.origin + (end or self.end) * SCRAPE - LOOKBACK)
        return fortnight.history()

    def next_weeks_peak(self):
        """Its cores, and the workload that is furthest above what it ran at that time of week in the history."""
        total = sum(self.cpu.values())
        moment = self.end + int(total[self.end :].argmax())
        earlier = [moment - weeks * WEEK // SCRAPE for weeks in (1, 2)]
        return total[moment], max(self.cpu, key=lambda name: self.cpu[name][moment] - self.cpu[name][earlier].max())

    def between(self, least, most):
        return int(self.random.integers(least, most + 1))

    def happens(self, chance):
        return not self.steady and self.random.random() < chance

    def moment(self):
        return self.between(self.end - LOOKBACK // SCRAPE + 1, self.end - 1)

    def size(self):
        return float(self.random.choice([0.25, 0.5, 1, 2]))

    def pod(self, workload, name, cpu, start, end, owners):
        self.cpu.setdefault(workload, np.zeros(self.length))[start:end] += cpu
        if start < min(end, self.end):
            self.site.pod(name, cpu, start=start * SCRAPE, end=min(end, self.end) * SCRAPE, owners=owners)

    def releases(self):
        """The revision and the size that are rolled out at each moment. A rollback returns to the one before."""
        current = 0, self.size()
        found = {0: current}
        for moment in sorted(self.random.integers(1, self.length, self.between(0, 8)).tolist()):
            if moment > max(found) + _AN_HOUR:
                resizes = moment < self.end - 3 * _AN_HOUR and self.happens(0.3)
                found[moment] = new = moment, self.size() if resizes else current[1]
                if self.random.random() < 0.25:
                    found[moment + self.between(_AN_HOUR, 3 * _AN_HOUR)] = current
                else:
                    current = new
        return found

    def deployment(self, name, asked):
        """A rollout replaces a quarter of the pods at a time, and each new pod runs for a scrape beside its old one."""
        self.site.asks(name, asked[: self.end])
        releases, pods, template = self.releases(), [], None

        for revision in {revision for revision, _ in releases.values()}:
            replica_set = {"namespace": "default", "replicaset": f"{name}-r{revision}"}
            owner = {"owner_kind": "Deployment", "owner_name": name}
            self.site.add("kube_replicaset_owner", replica_set | owner, 1, revision * SCRAPE)

        def finish(pod, end):
            start, (revision, cpu) = pod
            owners = [f"ReplicaSet/{name}-r{revision}"]
            self.pod(name, f"{name}-r{revision}-{next(self._numbers)}", cpu, start, end, owners)

        for moment, replicas in enumerate(asked.tolist()):
            template = releases.get(moment, template)
            while len(pods) > replicas:
                finish(pods.pop(), moment)
            for place in [place for place, pod in enumerate(pods) if pod[1] != template][: math.ceil(replicas / 4)]:
                finish(pods[place], moment + 1)
                pods[place] = moment, template
            pods += [(moment, template)] * (replicas - len(pods))
        for pod in pods:
            finish(pod, self.length)

    def autoscaled(self, name):
        """Busy in office hours, with noise by the day and by the half hour. Its load may step up or down for good."""
        moments, least, usual = np.arange(self.length), self.between(1, 3), self.between(6, 20)
        from_its_busiest = np.abs(moments % _A_DAY / _AN_HOUR - self.between(11, 16))
        load = usual * np.where(self.is_workday, 1, 0.4) * np.clip(1.3 - from_its_busiest / 5, 0.15, 1)
        for scrapes, deviation in ((_A_DAY, 0.04), (_AN_HOUR // 2, 0.03)):
            load *= self.random.normal(1, deviation, self.length)[moments // scrapes]
        if self.happens(0.15):
            load[self.moment() :] *= self.random.choice([0.8, 1.3, 1.6])
        asked = np.clip(np.ceil(load[moments - moments % 6]), least, 2 * usual).astype(int)
        self.site.autoscaler(name, least, 2 * usual)
        self.deployment(name, asked)

    def fixed(self, name):
        asked = np.full(self.length, self.between(1, 6))
        if self.happens(0.25):
            asked[self.moment() :] = self.between(1, 10)
        self.deployment(name, asked)

    def bursts(self, name):
        """From nothing to some workers, for an hour at any time of each day."""
        asked, workers = np.zeros(self.length, int), self.between(2, 6)
        for midnight in range(0, self.length, _A_DAY):
            asked[midnight + self.between(0, _A_DAY - 1) :][:_AN_HOUR] = workers
        self.site.autoscaler(name, 1, workers)
        self.deployment(name, asked)

    def cron(self, name):
        """Daily or weekly. It may be new, and its size may change."""
        hour, weekday, cpu = self.between(0, 23), self.between(0, 6), 4 * self.size()
        is_daily, minutes, pods = self.random.random() < 0.7, self.between(3, 24) * 5, self.between(1, 2)
        created = self.moment() if self.happens(0.15) else 0
        edited, new_cpu = self.moment() if self.happens(0.2) else self.length, 4 * self.size()
        self.site.cron_job(name, f"0 {hour} * * {'*' if is_daily else (weekday + 1) % 7}", start=created * SCRAPE)
        for start in range(hour * _AN_HOUR, self.length, _A_DAY):
            for number in range(pods * (start >= created and (is_daily or start // _A_DAY % 7 == weekday))):
                owners, size = [f"Job/{name}-{start}", f"CronJob/{name}"], new_cpu if start >= edited else cpu
                self.pod(name, f"{name}-{start}-{number}", size, start, start + minutes * MINUTE // SCRAPE, owners)

    def ray(self, name):
        """A large head, and small workers on one day of each week."""
        owners, workers, cpu = [f"RayCluster/{name}"], self.between(4, 16), self.size()
        self.pod(name, f"{name}-head", 8, 0, self.length, owners)
        first = self.between(0, 6) * _A_DAY + self.between(0, 20) * _AN_HOUR
        for start, _ in itertools.product(range(first, self.length, 7 * _A_DAY), range(workers)):
            self.pod(name, f"{name}-worker-{next(self._numbers)}", cpu, start, start + 3 * _AN_HOUR, owners)
