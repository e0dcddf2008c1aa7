{{- if not .Values.serviceAccount.existingName }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "seawall.serviceAccount" . }}
  labels: {{- include "seawall.labels" . | nindent 4 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- if not .Values.auth.existingSecret }}
{{- $name := include "seawall.tokenSecret" . }}
{{- $held := lookup "v1" "Secret" .Release.Namespace $name | dig "data" "auth_token" "" }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}
  labels: {{- include "seawall.labels" . | nindent 4 }}
data:
  auth_token: {{ $held | default (randAlphaNum 48 | b64enc) | quote }}
{{- end }}
