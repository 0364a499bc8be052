apiVersion: apps/v1
kind: Deployment
metadata:
  name: tunery-server
spec:
  replicas: 2
  selector:
    matchLabels: { app: tunery-server }
  template:
    metadata:
      labels: { app: tunery-server }
    spec:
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
        - name: server
          image: tunery
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: home, mountPath: /var/lib/tunery }
            - { name: tmp, mountPath: /tmp }
          args: [serve, --host, 0.0.0.0, --workers, '0']
          envFrom:
            - secretRef: { name: tunery-server }
          env:
            - name: TUNERY_WORKER_TOKEN
              valueFrom:
                secretKeyRef: { name: tunery-worker, key: TUNERY_TOKEN }
          ports:
            - { name: http, containerPort: 5000 }
          resources:
            requests: { cpu: '1', memory: 2Gi }
            limits: { memory: 4Gi }
          # A migration runs before the port opens.
          startupProbe:
            httpGet: { path: /health, port: http }
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: { path: /health, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /ready, port: http }
            timeoutSeconds: 5
---
apiVersion: v1
kind: Service
metadata:
  name: tunery
spec:
  selector: { app: tunery-server }
  ports:
    - { name: http, port: 5000, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tunery-server
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: tunery-server }
