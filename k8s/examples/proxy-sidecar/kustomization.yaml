# An application that reaches the ring "sessions" through a Unix socket in its own pod.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
