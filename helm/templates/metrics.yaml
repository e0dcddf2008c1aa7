{{- if .Values.metrics.enabled }}
{{- $pod := dict "root" . "component" "metrics" "values" .Values.metrics }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "seawall.name" . }}-metrics
  labels: {{- include "seawall.labels" . | nindent 4 }}
spec:
  {{- /* Two at once would write different counts to the same series. */}}
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "seawall.selector" . | nindent 6 }}
      app.kubernetes.io/component: metrics
  template:
    metadata: {{- include "seawall.podMetadata" $pod | nindent 6 }}
    spec:
      {{- include "seawall.podSettings" $pod | nindent 6 }}
      containers:
        - name: metrics
          command:
            - seawall
            - metrics
            - --host=0.0.0.0
            - --port=9464
            - --recent={{ int .Values.metrics.recent }}
            - --refresh={{ .Values.metrics.refreshSeconds }}
            - {{ .Values.metrics.figures | ternary "--figures" "--no-figures" }}
          {{- include "seawall.container" $pod | nindent 10 }}
          ports:
            - {name: metrics, containerPort: 9464}
          {{- /* A store that is away must be reported, so no probe depends on it. */}}
          startupProbe:
            httpGet: {path: /, port: metrics}
            periodSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: {path: /, port: metrics}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
{{- end }}
