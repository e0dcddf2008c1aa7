{{- define "seawall.rayPods" -}}
podSelector:
  matchLabels: {{- include "seawall.selector" . | nindent 4 }}
  matchExpressions:
    - {key: app.kubernetes.io/component, operator: In, values: [head, worker]}
{{- end }}

{{- /* Takes peers and ports. A rule without peers would let everyone in, so none is written. */}}
{{- define "seawall.allow" -}}
{{- if first . -}}
- from: {{- first . | toYaml | nindent 4 }}
  ports:
    {{- range rest . }}
    - {protocol: TCP, port: {{ . }}}
    {{- end }}
{{- end -}}
{{- end }}

{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- range $part := list "ray" "metrics" }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "seawall.name" $ }}-{{ $part }}
  labels: {{- include "seawall.labels" $ | nindent 4 }}
spec:
  {{- if eq $part "ray" }}
  {{- include "seawall.rayPods" $ | nindent 2 }}
  ingress:
    - from:
        - {{- include "seawall.rayPods" $ | nindent 10 }}
    {{- include "seawall.allow" (list (concat $policy.operator $policy.clients) 8265) | nindent 4 }}
    {{- include "seawall.allow" (list $policy.prometheus 8080 44217 44227) | nindent 4 }}
  {{- else }}
  podSelector:
    matchLabels:
      {{- include "seawall.selector" $ | nindent 6 }}
      app.kubernetes.io/component: metrics
  {{- with include "seawall.allow" (list $policy.prometheus 9464) }}
  ingress: {{- nindent 4 . }}
  {{- end }}
  {{- end }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  {{- with $policy.egress }}
  egress:
    - ports: [{protocol: UDP, port: 53}, {protocol: TCP, port: 53}]
    {{- if eq $part "ray" }}
    - to:
        - {{- include "seawall.rayPods" $ | nindent 10 }}
    {{- end }}
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
