"""Whether a pod's selectors and tolerations admit a node, as kube-scheduler's filters decide it."""

from collections import defaultdict

from clustersizer.api import HOSTNAME, HostPort, NodeSelectorTerm, PodRules, Taint
from clustersizer.demand import listed

_ANY_ADDRESS = ("", "0.0.0.0")


def node_terms(rules: PodRules) -> list[NodeSelectorTerm] | None:
    required = rules.affinity and rules.affinity.node_affinity and rules.affinity.node_affinity.required
    return required.node_selector_terms if required else None


def wanted_labels(rules: PodRules) -> set[str]:
    """The keys of the node labels that it may need."""
    parts = (part for term in node_terms(rules) or () for part in term.match_expressions)
    return {*rules.node_selector, *(part.key for part in parts if part.operator not in ("NotIn", "DoesNotExist"))}


def selected_values(rules: PodRules) -> dict[str, set[str]]:
    """The keys of all node labels that it looks at, each with the values that it asks for."""
    values = defaultdict[str, set[str]](set)
    for part in (part for term in node_terms(rules) or () for part in term.match_expressions):
        values[part.key].update(part.values if part.operator == "In" else ())
    values |= {key: {value} for key, value in rules.node_selector.items()}
    return {key: asked for key, asked in values.items() if key != HOSTNAME}


def hard(taints: list[Taint]) -> list[Taint]:
    """Those that keep pods off."""
    return [taint for taint in taints if taint.effect != "PreferNoSchedule"]


def names_nodes(rules: PodRules) -> bool:
    """Nodes that are yet to be bought have no names, so such requirements are taken as met."""
    return HOSTNAME in rules.node_selector or any(
        term.match_fields or any(part.key == HOSTNAME for part in term.match_expressions)
        for term in node_terms(rules) or ()
    )


def selector_obstacle(rules: PodRules, labels: dict[str, str]) -> str | None:
    for key, value in rules.node_selector.items():
        if key != HOSTNAME and labels.get(key) != value:
            return f"lacks the label {key}={value}, which the nodeSelector needs"
    if (terms := node_terms(rules)) is None:
        return None
    unmet = []
    for term in terms:
        failed = [part for part in term.match_expressions if part.key != HOSTNAME and not part.matches(labels)]
        if not failed and (term.match_expressions or term.match_fields):
            return None
        unmet += failed[:1]
    return f"does not meet the node affinity ({listed(unmet, 3) or 'its terms are empty'})"


def taint_obstacle(rules: PodRules, taints: list[Taint]) -> str | None:
    for taint in hard(taints):
        if not any(toleration.tolerates(taint) for toleration in rules.tolerations):
            return f"has the taint {taint}, which is not tolerated"
    return None


def clash(one: HostPort, other: HostPort) -> bool:
    same_address = one.host_ip == other.host_ip or one.host_ip in _ANY_ADDRESS or other.host_ip in _ANY_ADDRESS
    return same_address and (one.port, one.protocol) == (other.port, other.protocol)
