"""What only Karpenter's log tells."""

import json
from collections import Counter
from pathlib import Path


def has_panicked(log: Path) -> bool:
    """It survives a panic in a controller, but may be stuck from then on."""
    return "Observed a panic" in log.read_text()


def first_plan(log: Path, pods: int) -> Counter[str]:
    """The fleet that it launched before the scheduler placed any pod. Empty unless that was meant for all the pods."""
    entries = [json.loads(line) for line in log.read_text().split("\n")[:-1] if line.startswith("{")]
    batch = next((entry for entry in entries if entry["message"].startswith("computed new nodeclaim")), None)
    if batch is None or batch["pods"] != pods:
        return Counter()
    created = [entry["NodeClaim"]["name"] for entry in entries if entry["message"] == "created nodeclaim"]
    launches = (entry for entry in entries if entry["message"] == "launched nodeclaim")
    types = {entry["NodeClaim"]["name"]: entry["instance-type"] for entry in launches}
    fleet = Counter(types[claim] for claim in created[: batch["nodeclaims"]] if claim in types)
    return fleet if fleet.total() == batch["nodeclaims"] else Counter()
