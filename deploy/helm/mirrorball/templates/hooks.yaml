{{- $id := list $ "upgrade" }}
{{- $pod := dict "root" $ "values" .Values.api }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "mirrorball.metadata" $id | nindent 2 }}
  annotations:
    helm.sh/hook: pre-upgrade,pre-rollback
    helm.sh/hook-weight: '-1'
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
data:
  router.yaml: | {{- include "mirrorball.config" . | nindent 4 }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "mirrorball.metadata" $id | nindent 2 }}
  annotations:
    helm.sh/hook: pre-upgrade,pre-rollback
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 0
  template:
    metadata:
      labels: {{- include "mirrorball.selector" $id | nindent 8 }}
    spec:
      {{- include "mirrorball.pod" $pod | nindent 6 }}
      restartPolicy: Never
      initContainers:
        # Running actors would refuse a bad file, but no pod could start with it.
        - name: check
          {{- include "mirrorball.image" $ | nindent 10 }}
          command: [mirrorball, check, /etc/mirrorball/config/router.yaml]
          resources: {{ toJson .Values.api.resources }}
          {{- include "mirrorball.confinement" false | nindent 10 }}
          volumeMounts:
            - { name: config, mountPath: /etc/mirrorball/config, readOnly: true }
      containers:
        - name: shrink
          {{- include "mirrorball.apiScript" (list $ "files/shrink.mjs") | nindent 10 }}
      volumes:
        - name: config
          configMap: { name: {{ include "mirrorball.name" $ }}-upgrade }
---
apiVersion: v1
kind: Pod
metadata:
  {{- include "mirrorball.metadata" (list $ "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
spec:
  {{- include "mirrorball.pod" $pod | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "mirrorball.apiScript" (list $ "files/test.mjs") | nindent 6 }}
