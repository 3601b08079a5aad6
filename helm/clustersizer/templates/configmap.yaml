apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "clustersizer.metadata" . | nindent 2 }}
data:
  config.yaml: |
    {{- include "clustersizer.config" . | nindent 4 }}
