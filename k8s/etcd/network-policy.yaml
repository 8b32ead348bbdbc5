apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ringd-to-etcd
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: ringd}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: ringd-etcd}
      ports: [{port: 2379}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ringd-etcd
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: ringd-etcd}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: ringd}
      ports: [{port: 2379}]
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: ringd-etcd}
      ports: [{port: 2380}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ringd-to-ringd
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: ringd}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: ringd}
      ports: [{port: 7400}]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: ringd}
      ports: [{port: 7400}]
