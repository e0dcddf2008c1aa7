{{- /* Mistakes that involve two values, which the schema cannot put in plain words. */ -}}
{{- $store := .Values.store -}}
{{- $_ := required "Set store.url, as in s3://BUCKET/runs." $store.url -}}
{{- if and $store.url (ne (hasPrefix "/" $store.url) (not (empty $store.existingClaim))) -}}
{{- fail "A folder as store.url and store.existingClaim go together: all pods must share the store." -}}
{{- end -}}

{{- $room := 0 -}}
{{- range $name, $group := .Values.workerGroups -}}
{{- if $group -}}
{{- if gt (int $group.minReplicas) (int $group.maxReplicas) -}}
{{- fail (printf "workerGroups.%s: minReplicas is above maxReplicas." $name) -}}
{{- end -}}
{{- $room = add $room $group.maxReplicas -}}
{{- end -}}
{{- end -}}
{{- if and (not $room) (or .Values.cluster.enabled .Values.job.enabled) -}}
{{- fail "workerGroups allows no worker, and the head runs no shards." -}}
{{- end -}}

{{- with .Values.job -}}
{{- if .enabled -}}
{{- if not .config -}}
{{- fail "Set job.config: a name in job.files or job.existingConfigMap, or a URL." -}}
{{- else if and .files .existingConfigMap -}}
{{- fail "Give job.files or job.existingConfigMap, not both." -}}
{{- else if not (or (contains "://" .config) .existingConfigMap (hasKey .files .config)) -}}
{{- fail (printf "job.config is %s, which is not among job.files." .config) -}}
{{- end -}}
{{- if regexMatch "://[^\\s\"]*[@?]" (toJson .set) -}}
{{- fail "job.set has a URL with a user or a query, which Ray's job listing would show. Use store.existingSecret." -}}
{{- end -}}
{{- end -}}
{{- end -}}
