# autoscaling.yaml sets the number of replicas.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tunery-cpu-workers
spec:
  selector:
    matchLabels: { app: tunery-cpu-workers }
  template:
    metadata:
      labels: { app: tunery-cpu-workers }
    spec:
      # Longer than --drain.
      terminationGracePeriodSeconds: 330
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - { name: home, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
      containers:
        - name: worker
          image: tunery
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: home, mountPath: /var/lib/tunery }
            - { name: tmp, mountPath: /tmp }
          args: [worker, --device, cpu, --threads, '4', --drain, 5m]
          envFrom:
            - secretRef: { name: tunery-worker }
          env:
            - { name: TUNERY_URL, value: 'http://tunery:5000' }
          # A worker offers its memory limit to jobs.
          resources:
            requests: { cpu: '4', memory: 16Gi }
            limits: { memory: 16Gi }
