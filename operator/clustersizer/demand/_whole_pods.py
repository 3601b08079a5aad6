"""Growth in whole pods, such that no workload ever has fewer at a higher factor.

Workloads that grow alike share out the new pods. Each pod to come has a fixed place in one queue, by the factor at
which it is due, and pods are taken from the queue until each resource's total is reached.
"""

import numpy as np

from clustersizer.demand._model import Floats, Ints

_NOISE = 9  # decimals beyond which a product is not told from a whole number
_GOLDEN = (5**0.5 - 1) / 2
_BATCH = 32  # pods, of which the next in an order is chosen
_COARSE = 0.1  # a pod that is a larger share of a total is rounded to the nearest, not up


def whole_pods(today: Ints, size: Floats, factor: float, *, are_dear: bool) -> Ints:
    """[workloads] the replicas, from today's and [workloads, resources] the size of a pod.

    Pods `are_dear` if one more may take a whole node more, however small it is. They are always rounded to the nearest.
    """
    exact = (today * factor).round(_NOISE)
    share = size / np.maximum(today @ size, 1)
    # Only the pods that are due between one less than the factor and one more can be in doubt.
    certain = today * max(1, int(factor) - 1)
    in_doubt = np.ceil(exact).astype(np.int64) + today - certain
    owner = np.repeat(np.arange(len(today)), in_doubt)
    number = certain[owner] + _running_numbers(in_doubt)
    owner = owner[np.argsort((number + _offsets(today, share)[owner]) / today[owner], kind="stable")]

    is_taken = np.zeros(len(owner), bool)
    for of_each in share.T:
        pod = of_each[owner]
        before = certain @ of_each + np.cumsum(pod) - pod
        to_nearest = are_dear | (pod > _COARSE * before)
        missing = (factor - before).round(_NOISE)
        is_taken |= (pod > 0) & np.where(to_nearest, missing >= (pod / 2).round(_NOISE), missing > 0)
    replicas: Ints = np.maximum(certain + np.bincount(owner[is_taken], minlength=len(today)), exact.astype(np.int64))
    return replicas


def _offsets(today: Ints, share: Floats) -> Floats:
    """[workloads] how far each must have grown towards its next pod for that to be due.

    Workloads of as many replicas take turns, with pods of every size and shape mixed evenly.
    """
    offsets = np.zeros(len(today))
    for replicas in np.unique(today):
        members = np.flatnonzero(today == replicas)
        turns = members[_balanced_order(share[members])]
        weight = share[turns].sum(axis=1)
        offsets[turns] = (np.cumsum(weight) - weight / 2) / weight.sum()
    return offsets


def _balanced_order(share: Floats) -> list[int]:
    """An order of the pods, of which every beginning asks for the resources in the proportions of the whole."""
    tilt = share - np.outer(share.sum(axis=1), share.sum(axis=0) / share.sum())
    mixed = np.lexsort(share.T)[np.argsort(_scattered(len(share)), kind="stable")]
    order, so_far = [], np.zeros(share.shape[1])
    for batch in np.array_split(mixed, -(-len(mixed) // _BATCH)):
        left = batch.tolist()
        while left:
            order.append(left.pop(int(np.square(so_far + tilt[left]).sum(axis=1).argmin())))
            so_far += tilt[order[-1]]
    return order


def new_lanes(edges: Ints, replicas: int) -> Ints:
    """Where these edges between lanes lie once the last is at `replicas`. No stretch is narrower with more."""
    widths = np.diff(edges)
    rounds, left_over = divmod(replicas, int(edges[-1]))
    stretch = np.repeat(np.arange(len(widths)), widths)
    due = (_running_numbers(widths) + 0.5) / widths[stretch]
    served = stretch[np.lexsort((_scattered(len(widths))[stretch], due))[:left_over]]
    return np.append(0, np.cumsum(rounds * widths + np.bincount(served, minlength=len(widths))))


def _scattered(count: int) -> Floats:
    """Numbers from 0 to 1, of which any run of neighbours is evenly spread."""
    return np.asarray((0.5 + _GOLDEN * np.arange(count)) % 1)


def _running_numbers(counts: Ints) -> Ints:
    """From 0 up to each count in turn."""
    numbers: Ints = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return numbers
