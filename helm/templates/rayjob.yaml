{{- if .Values.job.enabled }}
{{- $spec := include "seawall.jobSpec" . }}
apiVersion: ray.io/v1
kind: RayJob
metadata:
  {{- /* KubeRay ignores changes to a job that has started, so a changed job is a new one. */}}
  name: {{ include "seawall.name" . }}-job-{{ sha256sum $spec | trunc 8 }}
  labels: {{- include "seawall.labels" . | nindent 4 }}
spec: {{- $spec | nindent 2 }}
{{- with .Values.job.files }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "seawall.name" $ }}-job
  labels: {{- include "seawall.labels" $ | nindent 4 }}
data:
  {{- range $path, $text := . }}
  {{ include "seawall.fileKey" $path | quote }}: {{ toJson $text }}
  {{- end }}
{{- end }}
{{- end }}
