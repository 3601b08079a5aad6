# Ordinary manifests. Size them with a catalogue:
#   clustersizer plan -f examples/manifests.yaml --node-types examples/node-types.csv
apiVersion: apps/v1
kind: Deployment
metadata: {name: api}
spec:
  selector: {matchLabels: {app: api}}
  template:
    metadata: {labels: {app: api}}
    spec:
      containers:
        - {name: api, image: api, resources: {requests: {cpu: 750m, memory: 2Gi}}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: api}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: api}
  maxReplicas: 10
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: invoices
  annotations: {clustersizer.dev/duration: 40m}
spec:
  schedule: "15 3 * * *"
  jobTemplate:
    spec:
      parallelism: 2
      template:
        spec:
          restartPolicy: Never
          containers:
            - {name: invoices, image: invoices, resources: {requests: {cpu: 2, memory: 6Gi}}}
