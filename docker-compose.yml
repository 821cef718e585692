# Three replicas behind nginx, on localhost:8080. nginx looks them up when it starts, so restart it after scaling.
services:
  tonepress:
    build: .
    image: tonepress
    pull_policy: build
    environment:
      - TONEPRESS_API_KEY
    deploy:
      # One more than nginx offers a request to, so that no request can take them all down.
      replicas: 3
      resources:
        limits:
          memory: 4G
    # Longer than the 60-second deadline, so that accepted work finishes.
    stop_grace_period: 90s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

  proxy:
    image: nginxinc/nginx-unprivileged:1.28-alpine
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/nginx.conf:ro
    depends_on:
      tonepress:
        condition: service_healthy
        restart: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
