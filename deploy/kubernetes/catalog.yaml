cluster:
  kind: kubernetes
  namespace: trendmap
  workers: 32  # the most; each is a pod with one core
  min_workers: 2
  memory: 2GB

datasets:
  demo:
    simulate: ozone
    model: laine2014
