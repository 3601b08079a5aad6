{{- /* Not aggregated into view and edit: a plan reveals the workloads of every namespace. */}}
{{- if .Values.rbac.create }}
{{- $read := list "get" "list" "watch" }}
{{- range $role, $verbs := dict "viewer" $read "editor" (concat $read (list "create" "update" "patch" "delete")) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "clustersizer.fullname" $ }}-{{ $role }}
  labels:
    {{- include "clustersizer.labels" $ | nindent 4 }}
rules:
  - apiGroups: [clustersizer.dev]
    resources: [clustersizingplans]
    verbs: {{ toJson $verbs }}
{{- end }}
{{- end }}
