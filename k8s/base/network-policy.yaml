apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ringd
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: ringd}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {ringd/client: "true"}
      ports: [{port: 7400}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: 7401}]
  egress:
    # Health checks and flushes.
    - to:
        - podSelector:
            matchLabels: {ringd/node: "true"}
    # DNS, which not every cluster serves from a pod.
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
