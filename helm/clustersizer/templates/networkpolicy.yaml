{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "clustersizer.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "clustersizer.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: health}]
    - ports: [{port: metrics}]
      {{- with .Values.networkPolicy.metricsFrom }}
      from: {{ toJson . }}
      {{- end }}
  egress: {{ toJson .Values.networkPolicy.egress }}
{{- end }}
