# Traefik 3 in front of an API, asking `rodit gateway` about each request. This is a dynamic
# configuration, for the file provider. rodit.toml needs:
#
#   [gateway]
#   forward_auth = "traefik"
#   trusted_proxies = ["127.0.0.1"]
#   origin = "https://api.example.com"
#
# This file does not copy the gateway's headers to an admitted reply. So that reply has no RateLimit,
# and a page on another origin needs the API's own CORS headers.

http:
  routers:
    # The gateway itself answers logins, discovery, usage and CORS preflights.
    rodit-own:
      rule: >-
        Host(`api.example.com`) && (Path(`/api/login`) || PathPrefix(`/api/rodit/`) || PathPrefix(`/.well-known/oauth-`)
        || (Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)))
      priority: 2
      service: rodit-gateway
    rodit-api:
      rule: Host(`api.example.com`)
      priority: 1
      middlewares: [rodit-remove, rodit-check]
      service: rodit-api

  middlewares:
    rodit-remove:
      headers:
        customRequestHeaders:
          Rodit-Subject: ""
          X-HTTP-Method-Override: ""
          X-HTTP-Method: ""
          X-Method-Override: ""
          X-Original-URL: ""
          X-Rewrite-URL: ""
    rodit-check:
      forwardAuth:
        address: http://127.0.0.1:8081/rodit/check
        # Otherwise a caller could name another path than the one that it asks for.
        trustForwardHeader: false
        authResponseHeaders: [Rodit-Token-Id, Rodit-Owner, Rodit-Subject, Rodit-Route, Rodit-Scope]

  services:
    rodit-gateway:
      loadBalancer:
        servers: [{ url: "http://127.0.0.1:8081" }]
    rodit-api:
      loadBalancer:
        servers: [{ url: "http://127.0.0.1:3000" }]
