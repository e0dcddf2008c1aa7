{{- $monitoring := .Values.monitoring }}
{{- if $monitoring.rules.enabled }}
{{- $hasOperator := .Capabilities.APIVersions.Has "monitoring.coreos.com/v1/PrometheusRule" }}
{{- $kind := $monitoring.rules.kind }}
{{- if eq $kind "auto" }}{{ $kind = ternary "PrometheusRule" "ConfigMap" $hasOperator }}{{ end }}
apiVersion: {{ eq $kind "ConfigMap" | ternary "v1" "monitoring.coreos.com/v1" }}
kind: {{ $kind }}
metadata:
  name: {{ include "seawall.name" . }}-rules
  labels: {{- include "seawall.labelsWith" (list . $monitoring.labels) | nindent 4 }}
{{- if eq $kind "ConfigMap" }}
data: {{- (.Files.Glob "rules/*.yaml").AsConfig | nindent 2 }}
{{- else }}
spec: {{- .Files.Get "rules/seawall.yaml" | nindent 2 }}
{{- end }}
{{- end }}
{{- if $monitoring.dashboards.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "seawall.name" . }}-dashboards
  labels: {{- include "seawall.labelsWith" (list . $monitoring.dashboards.labels) | nindent 4 }}
  {{- with $monitoring.dashboards.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
data: {{- (.Files.Glob "dashboards/*.json").AsConfig | nindent 2 }}
{{- end }}
