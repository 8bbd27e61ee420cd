# A standing Dask cluster that needs no operator, on the image of deploy/Dockerfile.
#
#   kubectl apply -f deploy/kubernetes.yaml
#   kubectl port-forward service/ebcm-scheduler 8786 8787
#   ebcm run spec.toml --store out.zarr --scheduler tcp://127.0.0.1:8786
apiVersion: v1
kind: Service
metadata:
  name: ebcm-scheduler
spec:
  selector: { app: ebcm, role: scheduler }
  ports:
    - { name: scheduler, port: 8786 }
    - { name: dashboard, port: 8787 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ebcm-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: { app: ebcm, role: scheduler }
  template:
    metadata:
      labels: { app: ebcm, role: scheduler }
    spec:
      containers:
        - name: scheduler
          image: registry.example.org/ebcm-sweep:0.2.0
          command: [dask, scheduler, --port, "8786", --dashboard-address, ":8787"]
          resources:
            requests: { cpu: "1", memory: 1Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ebcm-worker
spec:
  replicas: 8
  selector:
    matchLabels: { app: ebcm, role: worker }
  template:
    metadata:
      labels: { app: ebcm, role: worker }
    spec:
      containers:
        - name: worker
          image: registry.example.org/ebcm-sweep:0.2.0
          command: [dask, worker, "tcp://ebcm-scheduler:8786", --nthreads, "1", --memory-limit, 3GiB]
          resources: # as --memory-limit: 0.5 GB more than the spec's memory_limit_gb, or more
            requests: { cpu: "1", memory: 3Gi }
            limits: { memory: 3Gi }
---
# Whoever reaches the scheduler can run code on it, so only pods labelled app=ebcm may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ebcm
spec:
  podSelector:
    matchLabels: { app: ebcm }
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: ebcm }
