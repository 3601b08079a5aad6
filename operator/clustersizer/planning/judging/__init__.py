"""A fleet and a month become a verdict."""

from clustersizer.planning.judging._given_fleets import Given, given_fleets
from clustersizer.planning.judging._limited_by import Limits
from clustersizer.planning.judging._second_day import about_lost_zones, about_upgrades
from clustersizer.planning.judging._todays_nodes import current_types
from clustersizer.planning.judging._verdicts import verdicts

__all__ = ["Given", "Limits", "about_lost_zones", "about_upgrades", "current_types", "given_fleets", "verdicts"]
