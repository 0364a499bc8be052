# Replicas that only answer for registered models. Send applications to this service.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tunery-serving
spec:
  selector:
    matchLabels: { app: tunery-serving }
  template:
    metadata:
      labels: { app: tunery-serving }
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
        - name: serving
          image: tunery
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: home, mountPath: /var/lib/tunery }
            - { name: tmp, mountPath: /tmp }
          args: [serve, --host, 0.0.0.0, --only, serving]
          envFrom:
            - secretRef: { name: tunery-server }
          ports:
            - { name: http, containerPort: 5000 }
          resources:
            requests: { cpu: '1', memory: 2Gi }
            limits: { memory: 4Gi }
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
  name: tunery-serving
spec:
  selector: { app: tunery-serving }
  ports:
    - { name: http, port: 5000, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tunery-serving
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: tunery-serving }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: tunery-serving
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: tunery-serving }
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 60 }
