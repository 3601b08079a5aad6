"""Between the solver's counts of offers and the status's lists of nodes."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from clustersizer.api import Nodes
from clustersizer.demand import Ints
from clustersizer.planning.posing._offers import Offer


def money(cost: float) -> float:
    """A cost without the noise of adding binary fractions."""
    return float(f"{cost:.12g}")


def _line(offer: Offer) -> tuple[str, str | None, str | None, bool]:
    return offer.node_type.name, offer.zone, offer.pool, offer.control_plane


def bill(counts: Ints, offers: list[Offer]) -> list[tuple[Nodes, list[int]]]:
    """Each line with its offers: the owned one and the one to buy share a line."""
    members = defaultdict(list)
    for index in np.flatnonzero(counts).tolist():
        members[_line(offers[index])].append(index)
    lines = []
    for (name, zone, pool, control_plane), indices in members.items():
        to_buy = sum(int(counts[index]) for index in indices if not offers[index].owned)
        nodes = Nodes(
            node_type=name,
            zone=zone,
            dedicated_pool=pool,
            control_plane=control_plane or None,
            count=int(counts[indices].sum()),
            to_buy=to_buy,
            cost=money(to_buy * offers[indices[0]].node_type.cost),
        )
        lines.append((nodes, indices))
    return lines


def counts_of(lines: Sequence[Nodes], offers: list[Offer]) -> Ints | None:
    """None if some of the nodes are not on offer."""
    place = {(*_line(offer), offer.owned): index for index, offer in enumerate(offers)}
    counts = np.zeros(len(offers), np.int64)
    for nodes in lines:
        for owned, number in ((True, nodes.count - nodes.to_buy), (False, nodes.to_buy)):
            key = nodes.node_type, nodes.zone, nodes.dedicated_pool, bool(nodes.control_plane), owned
            if number > 0 and key not in place:
                return None
            if number > 0:
                counts[place[key]] += number
    return counts
