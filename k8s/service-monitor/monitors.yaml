apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: ringd
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: ringd}
  endpoints:
    - port: http
      interval: 15s
      scheme: https
      tlsConfig:
        serverName: ringd
        ca:
          configMap: {name: ringd-ca, key: ca.crt}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: ringproxy
spec:
  selector:
    matchLabels: {ringd/proxy: "true"}
  podMetricsEndpoints:
    - port: proxy-http
      interval: 15s
