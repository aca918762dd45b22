# Needs POSTGRES_PASSWORD and MEETPASS_API_KEYS, in the environment or in .env. See docs/docker.md.

x-meetpass: &meetpass
  build:
    context: .
    args:
      EXTRAS: ${MEETPASS_EXTRAS:-}
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  MEETPASS_DATABASE_URL: postgresql://meetpass@postgres:5432/meetpass
  MEETPASS_BROKER_URL: redis://redis:6379/0
  # Apart from the URL, so that the password may hold any character.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it to a long random password}
  # A setting with no value is passed on if it is set.
  MEETPASS_CALLBACK_HOSTS:
  MEETPASS_CALLBACK_PREVIOUS_SECRET:
  MEETPASS_CALLBACK_RETRY_S:
  MEETPASS_CALLBACK_SECRET:
  MEETPASS_CONCURRENCY:
  MEETPASS_DATABASE_TIMEOUT_S:
  MEETPASS_DAY_SLOTS:
  MEETPASS_LEASE_S:
  MEETPASS_LOG_FORMAT:
  MEETPASS_LOG_LEVEL:
  MEETPASS_MAX_ATTEMPTS:
  MEETPASS_MAX_BODY_BYTES:
  MEETPASS_MAX_CALLS:
  MEETPASS_MAX_DAY_ITEMS:
  MEETPASS_MAX_DAY_REVISIONS:
  MEETPASS_MAX_DAYS:
  MEETPASS_MAX_EVENTS_BYTES:
  MEETPASS_MAX_QUEUED_JOBS:
  MEETPASS_MAX_REQUEST_S:
  MEETPASS_MAX_SITES:
  MEETPASS_MAX_THREADS:
  MEETPASS_MAX_TIME_LIMIT_S:
  MEETPASS_MAX_TRAINS:
  MEETPASS_MAX_WAIT_S:
  MEETPASS_RETENTION_DAYS:
  MEETPASS_SHORT_JOB_S:
  MEETPASS_SHORT_JOB_SLOTS:
  MEETPASS_SOLVER_MEMORY_MB:
  MEETPASS_SOLVER_OVERRUN_S:

x-when-migrated: &when-migrated
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

x-ready: &ready
  test:
    - CMD
    - python
    - -c
    - import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)
  interval: 10s
  timeout: 5s
  start_period: 20s

services:
  api:
    <<: *meetpass
    command: [meetpass, serve, --host, 0.0.0.0, --port, "8000", --no-worker]
    environment:
      <<: *settings
      MEETPASS_API_KEYS: ${MEETPASS_API_KEYS:?set it to one or more keys, separated by commas}
      MEETPASS_TEAM_KEYS:
    ports:
      - ${MEETPASS_PUBLISH:-127.0.0.1:8000}:8000
    depends_on: *when-migrated
    healthcheck: *ready
    restart: unless-stopped

  worker:
    <<: *meetpass
    command: [meetpass, worker, --health-port, "8000"]
    environment:
      <<: *settings
      # Outside, the variable names a file on the host. With none it is empty here, which counts as unset.
      GRB_LICENSE_FILE: ${GRB_LICENSE_FILE:+/run/gurobi.lic}
    volumes:
      - type: bind
        source: ${GRB_LICENSE_FILE:-/dev/null}
        target: /run/gurobi.lic
        read_only: true
        bind:
          create_host_path: false
    depends_on: *when-migrated
    healthcheck: *ready
    stop_grace_period: 15s
    restart: unless-stopped

  migrate:
    <<: *meetpass
    command: [meetpass, migrate]
    environment: *settings
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: meetpass
      POSTGRES_DB: meetpass
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a long random password}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while the image sets itself up, a passing server answers on the Unix socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, meetpass]
      interval: 3s
      timeout: 5s
      retries: 20
    restart: unless-stopped

  redis:
    image: redis:7-alpine
    # It needs no disk: the database is the only truth about a job.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 3s
      timeout: 5s
      retries: 20
    restart: unless-stopped

volumes:
  postgres:
