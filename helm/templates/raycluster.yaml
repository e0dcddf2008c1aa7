{{- if .Values.cluster.enabled }}
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: {{ include "seawall.name" . }}
  labels: {{- include "seawall.labels" . | nindent 4 }}
spec:
  upgradeStrategy:
    type: {{ .Values.cluster.upgradeStrategy }}
  {{- include "seawall.rayCluster" (dict "root" .) | nindent 2 }}
{{- end }}
