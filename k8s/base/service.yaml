apiVersion: v1
kind: Service
metadata:
  name: ringd
  labels: {app.kubernetes.io/name: ringd}
spec:
  selector: {app.kubernetes.io/name: ringd}
  ports:
    - {name: grpc, port: 7400, targetPort: grpc}
    - {name: http, port: 7401, targetPort: http}
