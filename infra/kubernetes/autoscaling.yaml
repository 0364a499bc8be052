# KEDA keeps a worker for each trial or job that waits or runs, as the server counts them.
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: tunery
spec:
  secretTargetRef:
    - { parameter: token, name: tunery-worker, key: TUNERY_TOKEN }
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: tunery-cpu-workers
spec:
  scaleTargetRef: { name: tunery-cpu-workers }
  minReplicaCount: 1
  maxReplicaCount: 32
  pollingInterval: 10
  triggers:
    - type: metrics-api
      authenticationRef: { name: tunery }
      metadata:
        url: http://tunery.tunery.svc:5000/api/v1/workers
        authMode: bearer
        valueLocation: demand.cpu
        targetValue: '1'
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: tunery-gpu-workers
spec:
  scaleTargetRef: { name: tunery-gpu-workers }
  minReplicaCount: 0
  maxReplicaCount: 8
  pollingInterval: 10
  triggers:
    - type: metrics-api
      authenticationRef: { name: tunery }
      metadata:
        url: http://tunery.tunery.svc:5000/api/v1/workers
        authMode: bearer
        valueLocation: demand.gpu
        targetValue: '1'
