# export VITALICIA_BROKER_PASSWORD=$(openssl rand -hex 24) VITALICIA_DATA=/srv/vitalicia
# docker compose up --detach --scale worker=4
name: vitalicia

x-vitalicia: &vitalicia
  build:
    context: .
    dockerfile: deploy/Dockerfile
  user: ${VITALICIA_USER:-10001}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    VITALICIA_BROKER: redis://:${VITALICIA_BROKER_PASSWORD:?choose one, of letters and digits}@redis
    VITALICIA_CONCURRENCY: ${VITALICIA_CONCURRENCY:-2}
  depends_on:
    redis:
      condition: service_healthy
  # Healthy while the broker lists this container among its workers or schedulers.
  healthcheck:
    test: ["CMD-SHELL", 'vitalicia status --json | grep -qF "\"$$(uname -n):"']
    interval: 30s
    timeout: 20s
    start_period: 2m

services:
  redis:
    image: redis:7.4-alpine
    command: [redis-server, /etc/redis.conf, --requirepass, "${VITALICIA_BROKER_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${VITALICIA_BROKER_PASSWORD}
    ports: ["127.0.0.1:6379:6379"]
    volumes:
      - ./deploy/redis.conf:/etc/redis.conf:ro
      - broker:/data
    restart: unless-stopped
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s

  worker:
    <<: *vitalicia
    command: [worker, --root, /data]
    volumes:
      - ${VITALICIA_DATA:?name the folder that has the portfolios and runs}:/data
    stop_grace_period: 1m
    deploy:
      replicas: 2

  beat:
    <<: *vitalicia
    command: [beat, --schedule, /etc/vitalicia/schedule.toml]
    volumes:
      - ./deploy:/etc/vitalicia:ro
      # For `resume` and `status` of a folder, which read a run while the workers write it.
      - ${VITALICIA_DATA}:/data:ro

volumes:
  broker:
