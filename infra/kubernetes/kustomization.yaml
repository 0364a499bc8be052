apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# autoscaling.yaml has this name in its URLs.
namespace: tunery
resources:
  - server.yaml
  - serving.yaml
  - cpu-workers.yaml
  - gpu-workers.yaml
  - autoscaling.yaml
images:
  # Where you pushed the image.
  - name: tunery
    newName: registry.example.com/tunery
    newTag: 0.1.0
