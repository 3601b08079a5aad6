{{- /* A template, because Helm never upgrades what is in crds/. Its resource policy keeps it on uninstall. */}}
{{- if .Values.crds.enabled }}
{{ .Files.Get "files/crd.yaml" }}
{{- end }}
