# Chart values for a Prometheus that needs a token and has its own certificate authority. Both are
# in the Secret `prometheus`, in the release's namespace.
credentialSecrets: [prometheus]
connections:
  default:
    url: https://thanos-query.monitoring:10902
    bearerTokenFile: /credentials/prometheus/token
    caFile: /credentials/prometheus/ca.crt
networkPolicy:
  enabled: true
