{{/* Short enough for KubeRay, which allows a RayJob 47 characters. Long names stay distinct. */}}
{{- define "seawall.name" -}}
{{- $name := .Release.Name | replace "." "-" -}}
{{- if not (and (contains "seawall" $name) (regexMatch "^[a-z]" $name)) -}}
{{- $name = printf "seawall-%s" $name -}}
{{- end -}}
{{- if gt (len $name) 34 -}}
{{- $name = printf "%s-%s" (trunc 27 $name | trimSuffix "-") (sha256sum $name | trunc 6) -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{/* KubeRay sets app.kubernetes.io/name on its pods, and selects by it. */}}
{{- define "seawall.selector" -}}
app.kubernetes.io/part-of: seawall
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "seawall.labels" -}}
{{ include "seawall.selector" . }}
app.kubernetes.io/name: seawall
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* Takes the root, and further labels. */}}
{{- define "seawall.labelsWith" -}}
{{- merge (include "seawall.labels" (first .) | fromYaml) (last .) | toYaml -}}
{{- end -}}

{{- define "seawall.image" -}}
{{- with .Values.image -}}
{{- if .digest -}}
{{ .repository }}@{{ .digest }}
{{- else -}}
{{ .repository }}:{{ .tag | default $.Chart.AppVersion }}
{{- end -}}
{{- end -}}
{{- end -}}

{{- define "seawall.serviceAccount" -}}
{{ .Values.serviceAccount.existingName | default (include "seawall.name" .) }}
{{- end -}}

{{- define "seawall.tokenSecret" -}}
{{ .Values.auth.existingSecret | default (printf "%s-token" (include "seawall.name" .)) }}
{{- end -}}
