# A cluster that does not exist yet: the demand is declared.
apiVersion: clustersizer.dev/v1alpha1
kind: ClusterSizingPlan
metadata:
  name: shop
spec:
  nodeTypes:
    - {name: small, cost: 900, capacity: {cpu: 8, memory: 32Gi}, reserved: {cpu: 500m, memory: 1Gi}}
    - {name: medium, cost: 1700, capacity: {cpu: 16, memory: 64Gi}, reserved: {cpu: 500m, memory: 1Gi}}
  workloads:
    - name: storefront
      replicas: 2
      requests: {cpu: 1, memory: 2Gi}
      windows:
        - {schedule: "0 8 * * 1-6", duration: 12h, replicas: 12}
    - name: database
      replicas: 2
      requests: {cpu: 2, memory: 12Gi}
    - name: stocktake
      replicas: 0
      requests: {cpu: 3, memory: 8Gi}
      windows:
        - {schedule: "0 2 * * *", duration: 2h, replicas: 3}
