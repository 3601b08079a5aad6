"""A plan's result, for people and for other programs."""
