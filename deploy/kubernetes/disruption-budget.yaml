apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tonepress
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: tonepress
