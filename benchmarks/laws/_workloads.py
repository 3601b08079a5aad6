"""The workloads of a generated plan.

No pod asks for more than 6 cores and 48Gi, and no volume for more than 500Gi, so three times that fits an empty node.
Rules select only a workload's own pods, but for pod affinity, and each can be met by adding nodes. Nothing tolerates
the control plane's taint.
"""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

Fields = dict[str, Any]

HOSTNAME, ZONE = "kubernetes.io/hostname", "topology.kubernetes.io/zone"
GPU = "nvidia.com/gpu"
GPU_TAINT = {"key": GPU, "value": "present", "effect": "NoSchedule"}
#: A label that the type `large` always has.
FAST_DISK = {"example.com/disk": "nvme"}
NAMESPACES = ["shop", "data", "platform", "office"]


def _term(app: str, key: str) -> Fields:
    return {"topologyKey": key, "labelSelector": {"matchLabels": {"app": app}}}


def _affinity(kind: str, app: str, key: str) -> Fields:
    return {"affinity": {kind: {"requiredDuringSchedulingIgnoredDuringExecution": [_term(app, key)]}}}


def _apart(name: str, key: str) -> Fields:
    return {"labels": {"app": name}} | _affinity("podAntiAffinity", name, key)


def _on_gpu_nodes() -> Fields:
    return {"tolerations": [{"key": GPU, "operator": "Exists"}]}


@dataclass(frozen=True)
class Workloads:
    """Draws workloads that suit the rest of a plan."""

    chance: Random
    availability: Fields
    scheduler: str
    has_disks: bool
    has_gpus: bool

    def draw(self, count: int) -> list[Fields]:
        """The first is a plain service, which others may keep close to."""
        sorts: dict[Callable[[str], Fields], float] = {
            self._service: 10,
            self._spread_service: self._weight(3, share=0.5),
            self._separated_service: self._weight(2, share=0.6),
            self._ingress: self._weight(1, share=0.3),
            # Bin packing may fill the leader's node before its follower comes, however many nodes there are.
            self._follower: self._weight(1, share=0.3) * (self.scheduler != "MostAllocated"),
            self._database: self._weight(3, share=0.8),
            self._job: self._weight(3, share=0.6),
            self._machine: self._weight(3, share=0.3),
            self._gpu_model: self._weight(2, share=0.9) * self.has_gpus,
            self._placeholder: self._weight(0.5, share=0.15),
        }
        agents = self.chance.randint(0, min(3, count - 2))
        drawn = self.chance.choices(list(sorts), list(sorts.values()), k=count - agents - 1)
        has_priorities, workloads = self._often(0.25), []
        for number, sort in enumerate([self._leader, *drawn, *[self._agent] * agents]):
            name = f"{sort.__name__.strip('_').replace('_', '-')}-{number}"
            namespace = NAMESPACES[0] if number == 0 else self.chance.choice(NAMESPACES)
            workload: Fields = {"name": name, "namespace": namespace}
            if has_priorities and self._often(0.5):
                workload["priority"] = self.chance.choice([100, 1000, 100_000])
                workload |= {"preemptionPolicy": "Never"} if self._often(0.15) else {}
            workloads.append(workload | sort(name))
        return workloads

    @property
    def _zones(self) -> int:
        return len(self.availability.get("zones", []))

    def _often(self, share: float) -> bool:
        return self.chance.random() < share

    def _weight(self, weight: float, *, share: float) -> float:
        """Only this share of the plans has the sort at all."""
        return weight * self._often(share)

    def _requests(self, *millicores: int) -> Fields:
        cpu = self.chance.choice(millicores)
        return {"cpu": f"{cpu}m", "memory": f"{cpu * self.chance.choice([1, 2, 2, 4, 4, 8])}Mi"}

    def _volumes(self, share: float, **kind: bool) -> Fields:
        volume = {"size": f"{self.chance.choice([10, 20, 50, 100, 200, 500])}Gi"} | kind
        return {"volumes": [volume]} if self.has_disks and self._often(share) else {}

    def _deployment(self, *replicas: int) -> Fields:
        requests = self._requests(100, 250, 250, 500, 500, 1000, 1000, 2000, 4000)
        return {"kind": "Deployment", "replicas": self.chance.choice(replicas), "requests": requests}

    def _leader(self, name: str) -> Fields:
        return self._deployment(2, 3, 4) | {"requests": self._requests(250, 500, 1000), "labels": {"app": "leader"}}

    def _follower(self, name: str) -> Fields:
        """So small that all followers fit beside one leader."""
        fields = {"namespace": NAMESPACES[0], "requests": self._requests(50, 100)}
        return self._deployment(1, 2) | fields | _affinity("podAffinity", "leader", HOSTNAME)

    def _service(self, name: str) -> Fields:
        service = self._deployment(1, 1, 2, 2, 3, 3, 4, 6, 10) | self._volumes(0.08, shared=True)
        if self._often(0.2):
            busy = {"schedule": self.chance.choice(["0 8 * * 1-5", "0 17 * * *"]), "duration": "6h"}
            service["windows"] = [busy | {"replicas": service["replicas"] * self.chance.randint(2, 3)}]
        if self._often(0.15):
            service["rollout"] = self.chance.choice(
                [{"maxSurge": 0, "maxUnavailable": 1}, {"maxSurge": "100%", "maxUnavailable": 0}]
            )
        if service["replicas"] > 2 and self._often(0.15):
            service["disruptionBudget"] = {"maxUnavailable": 1}
        return service | ({"nodeSelector": {**FAST_DISK}} if self._often(0.08) else {})

    def _spread_service(self, name: str) -> Fields:
        """With no `minAvailable`, since the replicas of a lost zone may have to wait."""
        spread = _term(name, ZONE if self._zones and self._often(0.6) else HOSTNAME)
        spread |= {"maxSkew": self.chance.choice([1, 1, 2]), "whenUnsatisfiable": "DoNotSchedule"}
        spread |= {"nodeTaintsPolicy": "Honor"} if self._often(0.5) else {}
        return self._deployment(2, 3, 3, 4, 6) | {"labels": {"app": name}, "topologySpreadConstraints": [spread]}

    def _separated_service(self, name: str) -> Fields:
        if self._zones and self._often(0.4):
            # One to a zone: there are no more replicas than zones, and a rollout needs no zone for a surge.
            rollout = {"rollout": {"maxSurge": 0, "maxUnavailable": 1}}
            return self._deployment(2, self._zones) | rollout | _apart(name, ZONE)
        service = self._deployment(2, 2, 3, 3, 4) | _apart(name, HOSTNAME)
        return service | ({"minAvailable": service["replicas"] - 1} if self._often(0.4) else {})

    def _ingress(self, name: str) -> Fields:
        return self._deployment(1, 2, 2, 3) | {"hostPorts": [{"port": self.chance.choice([443, 8443, 9000])}]}

    def _database(self, name: str) -> Fields:
        is_local = self.has_disks and self._often(0.3)
        database = {"kind": "StatefulSet", "replicas": 1, "requests": self._requests(500, 1000, 2000, 4000)}
        database |= self._volumes(1, local=True) if is_local else self._volumes(0.9)
        if self._often(0.35):
            return database
        # A pod with a local volume is lost with its node, so its quorum must allow for all that one failure takes:
        # a replica for each node, and only one for a zone.
        by_zone = self._zones and (self._often(0.4) or (is_local and self.availability["zoneFailure"]))
        replicas = self._zones if by_zone else self.chance.choice([2, 3, 3, 5])
        quorum = replicas - max(1, self.availability["nodeFailures"] * is_local)
        database |= {"replicas": replicas} | _apart(name, ZONE if by_zone else HOSTNAME)
        return database | ({"minAvailable": quorum} if quorum and self._often(0.7) else {})

    def _runs(self, most: int) -> Fields:
        schedule = self.chance.choice(["0 2 * * *", "30 3 * * *", "0 12 * * *", "0 */6 * * *", "0 22 * * 6"])
        window = {"schedule": schedule, "duration": self.chance.choice(["20m", "1h", "3h"])}
        return {"kind": "CronJob", "replicas": 0, "windows": [window | {"replicas": self.chance.randint(1, most)}]}

    def _job(self, name: str) -> Fields:
        job = self._runs(6) | {"requests": self._requests(500, 1000, 2000, 4000, 6000)}
        job |= {"maxWait": "2h"} if self.scheduler != "Pinned" and self._often(0.2) else {}
        return job | self._volumes(0.1, shared=True)

    def _machine(self, name: str) -> Fields:
        machine = {"kind": "VirtualMachine", "replicas": self.chance.choice([1, 1, 1, 2, 4])}
        return machine | {"requests": self._requests(1000, 2000, 4000, 6000)} | self._volumes(0.9)

    def _gpu_model(self, name: str) -> Fields:
        """At most two GPUs, which every `gpu` type has."""
        pods = self._runs(3) if self._often(0.35) else self._deployment(1, 2, 3) | self._volumes(0.3)
        return pods | {"requests": self._requests(2000, 4000) | {GPU: self.chance.choice([1, 1, 2])}} | _on_gpu_nodes()

    def _placeholder(self, name: str) -> Fields:
        return self._deployment(1, 2, 3) | {"priority": -10}

    def _agent(self, name: str) -> Fields:
        agent = {"kind": "DaemonSet", "perNode": True, "requests": self._requests(50, 100, 200)}
        agent |= _on_gpu_nodes() if self.has_gpus and self._often(0.7) else {}
        agent |= {"nodeSelector": {**FAST_DISK}} if self._often(0.15) else {}
        return agent | ({"volumes": [{"size": "20Gi", "local": True}]} if self.has_disks and self._often(0.2) else {})
