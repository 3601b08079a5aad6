"""The search for the cheapest fleet that a judge accepts.

In: a judge, a bound and some fleets to start from. Out: a `Search`, with the best fleet. `_driver` lists the steps,
and each step has a module.
"""

from timepack.fleet.search._driver import cheapest_fleet

__all__ = ["cheapest_fleet"]
