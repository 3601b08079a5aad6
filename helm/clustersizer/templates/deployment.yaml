apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "clustersizer.metadata" . | nindent 2 }}
spec:
  # There is no leader election, so two operators must never run at once.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "clustersizer.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "clustersizer.labels" . | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      annotations:
        checksum/config: {{ include "clustersizer.config" . | sha256sum }}
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      serviceAccountName: {{ include "clustersizer.serviceAccount" . }}
      securityContext: {{ toJson .Values.podSecurityContext }}
      {{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with get $.Values $key }}
      {{ $key }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      containers:
        - name: operator
          image: {{ include "clustersizer.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - operator
            - --config=/etc/clustersizer/config.yaml
            - "--bind-address={{ .Values.bindAddress }}"
            - --health-port={{ .Values.healthPort }}
            - --metrics-port={{ .Values.metricsPort }}
            - --log-format={{ .Values.logFormat }}
          {{- with .Values.extraEnv }}
          env: {{ toJson . }}
          {{- end }}
          ports:
            - {name: health, containerPort: {{ .Values.healthPort }}}
            - {name: metrics, containerPort: {{ .Values.metricsPort }}}
          startupProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          resources: {{ toJson .Values.resources }}
          securityContext: {{ toJson .Values.securityContext }}
          volumeMounts:
            - {name: config, mountPath: /etc/clustersizer, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            {{- range $index, $name := .Values.credentialSecrets }}
            - {name: credentials-{{ $index }}, mountPath: "/credentials/{{ $name }}", readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - name: config
          configMap: {name: {{ include "clustersizer.fullname" . }}}
        - name: tmp
          emptyDir: {sizeLimit: 128Mi}
        {{- range $index, $name := .Values.credentialSecrets }}
        - name: credentials-{{ $index }}
          secret: {secretName: {{ quote $name }}}
        {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
