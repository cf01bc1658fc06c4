# A nightly run that starts its own Dask cluster. It needs Dask's operator, and the image of
# deploy/Dockerfile where the nodes can pull it.
#
#   kubectl create namespace trendmap
#   kubectl --namespace trendmap create configmap catalog --from-file catalog.yaml
#   kubectl --namespace trendmap apply --filename cronjob.yaml
apiVersion: v1
kind: ServiceAccount
metadata: {name: trendmap}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: trendmap}
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters, daskworkergroups, daskworkergroups/scale, daskautoscalers]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [pods, pods/status, pods/log, services]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [pods/portforward]
    verbs: [get, create]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: trendmap}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: trendmap}
subjects:
  - {kind: ServiceAccount, name: trendmap, namespace: trendmap}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: products}
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: batch/v1
kind: CronJob
metadata: {name: trendmap-demo}
spec:
  schedule: "30 4 * * *"
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 3600  # a run that cannot start within an hour waits for the next night
  jobTemplate:
    spec:
      backoffLimit: 2  # each try goes on from the checkpoints
      activeDeadlineSeconds: 72000  # a run that hangs must not block the next night's
      template:
        spec:
          serviceAccountName: trendmap
          restartPolicy: Never
          terminationGracePeriodSeconds: 60  # time for a stopped run to remove its Dask cluster
          securityContext: {fsGroup: 1000}
          containers:
            - name: trendmap
              image: &image trendmap:1.1.0
              args: [trendmap, run, demo, --catalog, /catalog/catalog.yaml, --direct]
              env:
                - {name: DASK_KUBERNETES__IMAGE, value: *image}
              resources:
                requests: {cpu: "1", memory: 2Gi}
              volumeMounts:
                - {name: products, mountPath: /data}
                - {name: catalog, mountPath: /catalog, readOnly: true}
          volumes:
            - name: products
              persistentVolumeClaim: {claimName: products}
            - name: catalog
              configMap: {name: catalog}
---
# Dask's operator cannot use TLS, and whoever reaches a scheduler can run code on it. So only this
# namespace and the operator's may reach Dask's pods. It needs a network plugin that enforces it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: dask}
spec:
  podSelector:
    matchExpressions: [{key: dask.org/cluster-name, operator: Exists}]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}  # where the operator runs
