# This lets a lone ringd be evicted, so that it cannot block a drain: clients keep their tables.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ringd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: ringd}
