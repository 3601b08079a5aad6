# Replace the hardware of a running cluster: two weeks of Prometheus history, plus a service to come.
apiVersion: clustersizer.dev/v1alpha1
kind: ClusterSizingPlan
metadata:
  name: refresh
spec:
  nodeTypes:
    - {name: old-1u, cost: 1200, capacity: {cpu: 8, memory: 32Gi}, owned: 2, maxCount: 2}
    - {name: new-1u, cost: 2900, capacity: {cpu: 24, memory: 128Gi}}
  history:
    lookback: 14d
    basis: Max
    namespaces: {exclude: ["ci-*"]}
  workloads:
    - {name: search, replicas: 3, requests: {cpu: 2, memory: 8Gi}}
  timeline: {period: Week, timeZone: America/Chicago}
  headroomPercent: 15
