# A Redis cache whose pods put themselves in the ring "sessions". Scale it as you like.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - apply-ring.yaml
  - redis.yaml
configMapGenerator:
  - name: sessions-ring
    files: [ring.yaml]
