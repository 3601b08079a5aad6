apiVersion: v1
kind: Service
metadata:
  {{- include "clustersizer.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "clustersizer.selector" . | nindent 4 }}
  ports:
    - {name: metrics, port: {{ .Values.metricsPort }}, targetPort: metrics}
