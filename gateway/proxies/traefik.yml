# Traefik 3.6 or later in front of an API, asking `rodit gateway` about each request. This is a dynamic
# configuration, for the file provider. rodit.toml needs:
#
#   [gateway]
#   forward_auth = "traefik"
#   trusted_proxies = ["127.0.0.1"]
#   origin = "https://api.example.com"
#
# Traefik cannot copy the gateway's headers to an admitted reply. So that reply has no RateLimit or
# Rodit-Cost, and a page on another origin needs the API's own CORS headers. Nor can Traefik ask the
# API to close a connection, so the API must not take a body that it did not read for the next request.

http:
  routers:
    # These two have the highest priority that a 64-bit Traefik allows. Another router for the host,
    # such as one from a container's labels, would otherwise pass requests on unchecked.
    rodit:
      rule: Host(`api.example.com`)
      priority: 9223372036854774807
      # Name your certResolver here, unless Traefik has the host's certificate already.
      tls: {}
    rodit-without-tls:
      rule: Host(`api.example.com`)
      priority: 9223372036854774807
      middlewares: [rodit-to-https]
      service: noop@internal

    # The gateway itself answers logins, discovery, usage and CORS preflights.
    rodit-own:
      parentRefs: [rodit]
      rule: >-
        Path(`/api/login`) || PathPrefix(`/api/rodit/`)
        || PathPrefix(`/.well-known/oauth-`) || Path(`/.well-known/openid-configuration`)
        || (Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`))
      priority: 3
      service: rodit-gateway
    # After any other upgrade, such as h2c, further requests would pass unchecked.
    rodit-websocket:
      parentRefs: [rodit]
      rule: Method(`GET`) && HeaderRegexp(`Upgrade`, `(?i)^websocket$`)
      priority: 2
      middlewares: [rodit-only-websocket, rodit-remove, rodit-check]
    rodit-request:
      parentRefs: [rodit]
      rule: PathPrefix(`/`)
      priority: 1
      middlewares: [rodit-no-upgrade, rodit-remove, rodit-check]

    # These two choose after the check, by the header that it has set.
    rodit-paid:
      parentRefs: [rodit-websocket, rodit-request]
      rule: HeaderRegexp(`Rodit-Token-Id`, `.`)
      priority: 3
      middlewares: [rodit-no-key, rodit-paid]
      service: rodit-api
    # An API key stays out of the API's logs on a public path too.
    rodit-public-with-key:
      parentRefs: [rodit-websocket, rodit-request]
      rule: HeaderRegexp(`Authorization`, `rodit_`) || HeaderRegexp(`X-Api-Key`, `rodit_`)
      priority: 2
      middlewares: [rodit-no-key]
      service: rodit-api
    rodit-public:
      parentRefs: [rodit-websocket, rodit-request]
      rule: PathPrefix(`/`)
      priority: 1
      service: rodit-api

  # An empty value removes a header.
  middlewares:
    rodit-to-https:
      redirectScheme: { scheme: https, permanent: true }
    rodit-only-websocket:
      headers:
        customRequestHeaders: { Upgrade: websocket }
    rodit-no-upgrade:
      headers:
        customRequestHeaders: { Upgrade: "" }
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
        # The gateway sends none of these, so this removes a caller's copies, which frameworks believe.
        # WSGI and PHP read `_` as `-`. Traefik itself replaces the usual X-Forwarded headers.
        authResponseHeadersRegex: (?i)_|^(forwarded|proxy|.*client-ip|x-scheme|x-script-name|x-forwarded-(path|prefix|protocol|scheme|ssl))$
    # An admitted caller's session or API key stays out of the API's logs.
    rodit-no-key:
      headers:
        customRequestHeaders: { Authorization: "", X-Api-Key: "" }
    rodit-paid:
      headers:
        customResponseHeaders:
          # The API's own would pass for the token's.
          RateLimit: ""
          RateLimit-Policy: ""
          Rodit-Cost: ""
          # A shared cache would serve the reply to callers who have no token. Traefik can only replace
          # the whole header, which may have said no-store.
          Cache-Control: private, no-store
          CDN-Cache-Control: ""
          Cloudflare-CDN-Cache-Control: ""
          Surrogate-Control: ""
          X-Accel-Expires: ""

  services:
    rodit-gateway:
      loadBalancer:
        servers: [{ url: "http://127.0.0.1:8081" }]
    rodit-api:
      loadBalancer:
        servers: [{ url: "http://127.0.0.1:3000" }]
