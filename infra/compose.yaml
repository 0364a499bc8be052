# PostgreSQL, MinIO, a server and two workers. docs/cluster.md says how to make the .env file.
name: tunery

x-tunery: &tunery
  image: tunery
  pull_policy: never
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    command: [postgres, -c, max_connections=300, -c, shared_buffers=256MB]
    environment:
      POSTGRES_USER: tunery
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?}
    configs:
      - source: worker-role
        target: /docker-entrypoint-initdb.d/1-role.sql
      - source: worker-grants
        target: /docker-entrypoint-initdb.d/2-grants.sql
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, which opens only once the scripts above have run.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, tunery]
      interval: 2s
      retries: 30

  minio:
    image: &minio minio/minio:RELEASE.2025-09-07T16-13-09Z
    restart: unless-stopped
    command: [server, /data]
    environment:
      MINIO_ROOT_USER: tunery
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?}
    volumes:
      - minio:/data
    healthcheck:
      test: [CMD, mc, ready, local]
      interval: 2s
      retries: 30

  bucket:
    image: *minio
    entrypoint: [mc, mb, --ignore-existing, store/tunery]
    environment:
      MC_HOST_store: http://tunery:${MINIO_PASSWORD:?}@minio:9000
    depends_on:
      minio: { condition: service_healthy }

  server:
    <<: *tunery
    build: { context: .., dockerfile: infra/Dockerfile }
    command: [serve, --host, 0.0.0.0, --workers, '0']
    environment:
      TUNERY_DATABASE_URL: postgres://tunery:${DATABASE_PASSWORD:?}@postgres/tunery
      TUNERY_ARTIFACTS_URL: s3://tunery?endpoint=http://minio:9000&region=us-east-1
      AWS_ACCESS_KEY_ID: tunery
      AWS_SECRET_ACCESS_KEY: ${MINIO_PASSWORD:?}
      TUNERY_SECRET_KEY: ${TUNERY_SECRET_KEY:?}
      TUNERY_ADMIN_TOKEN: ${TUNERY_ADMIN_TOKEN:?}
      TUNERY_WORKER_TOKEN: ${TUNERY_WORKER_TOKEN:?}
    ports:
      - 127.0.0.1:5000:5000
    volumes:
      - home:/var/lib/tunery
    healthcheck:
      test:
        [CMD, node, -e, "fetch('http://127.0.0.1:5000/ready').then((r) => process.exit(+!r.ok))"]
      interval: 5s
      retries: 12
    depends_on:
      postgres: { condition: service_healthy }
      bucket: { condition: service_completed_successfully }

  worker:
    <<: *tunery
    command: [worker, --threads, '2', --drain, 1m]
    stop_grace_period: 75s
    environment:
      TUNERY_URL: http://server:5000
      TUNERY_TOKEN: ${TUNERY_WORKER_TOKEN:?}
      TUNERY_QUEUE_URL: postgres://tunery_worker:${QUEUE_PASSWORD:?}@postgres/tunery
    deploy:
      replicas: 2
    depends_on:
      server: { condition: service_healthy }

configs:
  worker-role:
    content: CREATE ROLE tunery_worker LOGIN PASSWORD '${QUEUE_PASSWORD:?}';
  worker-grants:
    file: worker-grants.sql

volumes:
  home:
  minio:
  postgres:
