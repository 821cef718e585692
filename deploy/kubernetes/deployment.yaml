apiVersion: apps/v1
kind: Deployment
metadata:
  name: tonepress
spec:
  # The autoscaler owns the number of replicas.
  selector:
    matchLabels:
      app.kubernetes.io/name: tonepress
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tonepress
    spec:
      automountServiceAccountToken: false
      # The service's own name would otherwise add TONEPRESS_* variables.
      enableServiceLinks: false
      # The pause below, then up to the 60-second deadline for accepted work.
      terminationGracePeriodSeconds: 90
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: tonepress
      containers:
        - name: tonepress
          # Build the Dockerfile, push it to your registry, and name it here.
          image: tonepress:0.1.0
          ports:
            - name: http
              containerPort: 8080
          env:
            - name: TONEPRESS_API_KEY
              valueFrom:
                secretKeyRef:
                  name: tonepress
                  key: api-key
                  optional: true
          # The workers follow the CPU limit, and the memory budget is half of the memory limit.
          resources:
            requests:
              cpu: "2"
              memory: 4Gi
            limits:
              cpu: "2"
              memory: 4Gi
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            timeoutSeconds: 3
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 2
            timeoutSeconds: 2
          lifecycle:
            # Lets the pod leave the service's endpoints before it starts to refuse requests.
            preStop:
              sleep:
                seconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
