"""A Kubernetes capacity planner. `clustersizer.api` holds the resource; `clustersizer.planning` sizes it."""
