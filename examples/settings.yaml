# A refresh that takes every saving which stock Kubernetes allows: shared requests, priorities and pools.
# Run it with --export, which writes the classes, the labels and the patches that the answer needs.
apiVersion: clustersizer.dev/v1alpha1
kind: ClusterSizingPlan
metadata:
  name: thrifty
spec:
  nodeTypes:
    - {name: general-16, cost: 2600, capacity: {cpu: 16, memory: 64Gi}}
    - name: shop-16
      cost: 2900
      capacity: {cpu: 16, memory: 128Gi}
      labels: {role: shop}
      taints: [{key: shop, effect: NoSchedule}]
    - name: vm-host
      cost: 7700
      capacity: {cpu: 64, memory: 512Gi}
      labels: {role: vms}
      taints: [{key: vms, effect: NoSchedule}]
  history: {basis: Usage, requests: Shared}
  priorityClasses: true
  dedicatedPools: true
  workloads:
    # What is planned, on top of the history.
    - name: storefront
      kind: Deployment
      replicas: 12
      requests: {cpu: 1, memory: 2Gi}
      windows: [{schedule: "0 9 * * *", duration: 8h, replicas: 40}]
      nodeSelector: {role: shop}
      tolerations: [{key: shop, operator: Exists}]
    - name: training
      replicas: 0
      requests: {cpu: 13, memory: 24Gi}
      windows: [{schedule: "0 2 * * *", duration: 2h, replicas: 2}]
      nodeSelector: {role: shop}
      tolerations: [{key: shop, operator: Exists}]
    - {name: dns, kind: Deployment, replicas: 2, requests: {cpu: 100m, memory: 128Mi}, priority: 100000}
    - {name: spare-room, kind: Deployment, replicas: 2, requests: {cpu: 4, memory: 8Gi}, priority: -10}
    - &machine
      name: erp
      kind: VirtualMachine
      requests: {cpu: 8, memory: 384Gi}
      nodeSelector: {role: vms}
      tolerations: [{key: vms, operator: Exists}]
    - {<<: *machine, name: desktops, replicas: 50, requests: {cpu: 1, memory: 16Gi}}
