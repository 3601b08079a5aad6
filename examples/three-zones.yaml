# A site in three fire compartments that must survive the loss of one of them, or of any one node.
apiVersion: clustersizer.dev/v1alpha1
kind: ClusterSizingPlan
metadata:
  name: hospital
spec:
  availability: {zones: [east, west, basement], zoneFailure: true, nodeFailures: 1}
  maxBatchWait: 2h
  solver: {timeLimit: 10s}
  nodeTypes:
    - {name: compute, cost: 2400, capacity: {cpu: 16, memory: 64Gi}, reservedPreset: OpenShift}
    - name: storage
      cost: 3900
      capacity: {cpu: 16, memory: 128Gi}
      reservedPreset: OpenShift
      labels: {disk: nvme}
  workloads:
    - {name: log-shipper, perNode: true, requests: {cpu: 200m, memory: 256Mi}}
    - name: records-db
      replicas: 2
      requests: {cpu: 4, memory: 48Gi}
      labels: {app: records-db}
      nodeSelector: {disk: nvme}
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: topology.kubernetes.io/zone
              labelSelector: {matchLabels: {app: records-db}}
    - name: gateway
      replicas: 3
      requests: {cpu: 1, memory: 1Gi}
      hostPorts: [{port: 443}]
    - name: portal
      replicas: 12
      requests: {cpu: 1500m, memory: 3Gi}
      labels: {app: portal}
      topologySpreadConstraints:
        - {maxSkew: 1, topologyKey: topology.kubernetes.io/zone, labelSelector: {matchLabels: {app: portal}}}
    - name: image-archive
      replicas: 0
      requests: {cpu: 4, memory: 8Gi}
      windows:
        - {schedule: "0 1 * * *", duration: 45m, replicas: 6}
