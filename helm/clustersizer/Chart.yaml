apiVersion: v2
name: clustersizer
description: Finds the cheapest node pools that hold a cluster's demand over time
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
