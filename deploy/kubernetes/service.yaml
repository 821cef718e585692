apiVersion: v1
kind: Service
metadata:
  name: tonepress
spec:
  selector:
    app.kubernetes.io/name: tonepress
  ports:
    - name: http
      port: 8080
      targetPort: http
