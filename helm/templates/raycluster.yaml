{{- if .Values.cluster.enabled }}
{{- /* An upgrade must not take away the workers that the autoscaler has added. */}}
{{- $live := dict }}
{{- $cluster := lookup "ray.io/v1" "RayCluster" .Release.Namespace (include "seawall.name" .) }}
{{- range dig "spec" "workerGroupSpecs" list $cluster }}
{{- $_ := set $live .groupName .replicas }}
{{- end }}
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: {{ include "seawall.name" . }}
  labels: {{- include "seawall.labels" . | nindent 4 }}
spec:
  upgradeStrategy:
    type: {{ .Values.cluster.upgradeStrategy }}
  {{- include "seawall.rayCluster" (dict "root" . "live" $live) | nindent 2 }}
{{- end }}
