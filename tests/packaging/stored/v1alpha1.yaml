apiVersion: clustersizer.dev/v1alpha1
kind: ClusterSizingPlan
metadata:
  name: hospital
spec:
  nodeTypes:
  - name: compute
    cost: 2400.0
    capacity:
      cpu: 16
      memory: 64Gi
    reservedPreset: OpenShift
  - name: storage
    cost: 3900.0
    capacity:
      cpu: 16
      memory: 128Gi
    reservedPreset: OpenShift
    labels:
      disk: nvme
  workloads:
  - name: log-shipper
    requests:
      cpu: 200m
      memory: 256Mi
    perNode: true
  - nodeSelector:
      disk: nvme
    affinity:
      podAntiAffinity:
        requiredDuringSchedulingIgnoredDuringExecution:
        - topologyKey: topology.kubernetes.io/zone
          labelSelector:
            matchLabels:
              app: records-db
    labels:
      app: records-db
    name: records-db
    replicas: 2
    requests:
      cpu: 4
      memory: 48Gi
  - hostPorts:
    - port: 443
    name: gateway
    replicas: 3
    requests:
      cpu: 1
      memory: 1Gi
  - topologySpreadConstraints:
    - topologyKey: topology.kubernetes.io/zone
      labelSelector:
        matchLabels:
          app: portal
      maxSkew: 1
    labels:
      app: portal
    name: portal
    replicas: 12
    requests:
      cpu: 1500m
      memory: 3Gi
  - name: image-archive
    replicas: 0
    requests:
      cpu: 4
      memory: 8Gi
    windows:
    - schedule: 0 1 * * *
      duration: 45m
      replicas: 6
  availability:
    nodeFailures: 1
    zones:
    - east
    - west
    - basement
    zoneFailure: true
  maxBatchWait: 2h
  solver:
    timeLimit: 10s
status:
  conditions:
  - type: Ready
    status: 'True'
    reason: Sized
    message: 3 x compute, 3 x storage, at a cost of 18,900
    lastTransitionTime: '2026-12-19T01:46:31Z'
  computedAt: '2026-12-19T01:46:31Z'
  recommendation:
    nodePools:
    - nodeType: compute
      zone: east
      count: 1
      toBuy: 1
      cost: 2400
      peakUtilizationPercent:
        cpu: 72
        memory: 34
        pods: 6
      limitedBy: zoneFailure
    - nodeType: compute
      zone: west
      count: 1
      toBuy: 1
      cost: 2400
      peakUtilizationPercent:
        cpu: 72
        memory: 34
        pods: 6
      limitedBy: zoneFailure
    - nodeType: compute
      zone: basement
      count: 1
      toBuy: 1
      cost: 2400
      peakUtilizationPercent:
        cpu: 53
        memory: 24
        pods: 5
      limitedBy: zoneFailure
    - nodeType: storage
      zone: east
      count: 1
      toBuy: 1
      cost: 3900
      peakUtilizationPercent:
        cpu: 53
        memory: 44
        pods: 3
      limitedBy: podAntiAffinity
    - nodeType: storage
      zone: west
      count: 1
      toBuy: 1
      cost: 3900
      peakUtilizationPercent:
        cpu: 53
        memory: 44
        pods: 3
      limitedBy: podAntiAffinity
    - nodeType: storage
      zone: basement
      count: 1
      toBuy: 1
      cost: 3900
      peakUtilizationPercent:
        cpu: 72
        memory: 18
        pods: 5
      limitedBy: podAntiAffinity
    nodes: 6
    cost: 18900
    lowerBound: 15300
    gapPercent: 23.53
    limitedBy: podAntiAffinity
  comparison:
    pinned: 18900
    mostAllocated: 18900
    alwaysOn: 29100
  demand:
    workloads: 5
    tasks: 59
    peak:
      cpu: '53'
      memory: 183Gi
      pods: '23'
    peakResource: cpu
    peakAt: Mon 01:00
    peakWorkloads:
    - name: image-archive
      pods: 6
      amount: '24'
      sharePercent: 45.3
    - name: portal
      pods: 12
      amount: '18'
      sharePercent: 34
    - name: records-db
      pods: 2
      amount: '8'
      sharePercent: 15.1
    - name: gateway
      pods: 3
      amount: '3'
      sharePercent: 5.7
  warnings: []
  profile:
    slotSeconds: 3600
    slotsPerTick: 24
    ticks:
    - Mon 00:00
    - Tue 00:00
    - Wed 00:00
    - Thu 00:00
    - Fri 00:00
    - Sat 00:00
    - Sun 00:00
    resources:
    - name: cpu
      usable: 82500m
      demandPercent: 36 65 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 65 36 36 36 36 36
        36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 65 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36
        36 36 36 36 36 36 36 65 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 65 36 36 36
        36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 65 36 36 36 36 36 36 36 36 36 36 36 36 36 36
        36 36 36 36 36 36 36 36 36 65 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36 36
    - name: memory
      usable: '548652711933'
      demandPercent: 27 36 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 36 27 27 27 27 27
        27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 36 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27
        27 27 27 27 27 27 27 36 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 36 27 27 27
        27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 36 27 27 27 27 27 27 27 27 27 27 27 27 27 27
        27 27 27 27 27 27 27 27 27 36 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27 27
    - name: pods
      usable: '654'
      demandPercent: 3 4 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 4 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3
        3 3 3 4 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 4 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 4
        3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 4 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 4 3 3 3 3
        3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3
    nodes:
    - name: compute-east-1
      load: '585555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555555585555555555555555555555585555555555555555555555'
    - name: compute-west-1
      load: '555555555555555555555555585555555555555555555555585555555555555555555555585555555555555555555555585555555555555555555555555555555555555555555555555555555555555555555555'
    - name: compute-basement-1
      load: '363333333333333333333333363333333333333333333333363333333333333333333333363333333333333333333333363333333333333333333333363333333333333333333333363333333333333333333333'
    - name: storage-east-1
      load: '464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444'
    - name: storage-west-1
      load: '464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444464444444444444444444444'
    - name: storage-basement-1
      load: '282222222222222222222222282222222222222222222222282222222222222222222222282222222222222222222222282222222222222222222222282222222222222222222222282222222222222222222222'
