# PostgreSQL, SeaweedFS for S3, a server and two workers. docs/cluster.md says how to make the .env file.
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

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    # Only S3 asks for a key, so the other ports stay inside. It makes small volumes while the disk has room.
    command:
      [
        server,
        -dir=/data,
        -ip=127.0.0.1,
        -ip.bind=127.0.0.1,
        -s3,
        -s3.ip.bind=0.0.0.0,
        -volume.max=0,
        -master.volumeSizeLimitMB=1024,
        -master.telemetry=false,
      ]
    environment:
      AWS_ACCESS_KEY_ID: tunery
      AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?}
    volumes:
      - s3:/data
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8333/healthz']
      interval: 2s
      retries: 60

  bucket:
    <<: *tunery
    restart: on-failure:5
    working_dir: /opt/tunery
    entrypoint:
      - node
      - --input-type=module
      - -e
      - |
        import { Client } from 'minio';
        const { S3_HOST: endPoint, S3_PORT: port, S3_PASSWORD: secretKey } = process.env;
        const region = 'us-east-1';
        const s3 = new Client({ endPoint, port: +port, useSSL: false, region, accessKey: 'tunery', secretKey });
        if (!(await s3.bucketExists('tunery'))) await s3.makeBucket('tunery');
    environment:
      S3_HOST: s3
      S3_PORT: '8333'
      S3_PASSWORD: ${S3_PASSWORD:?}
    depends_on:
      s3: { condition: service_healthy }

  server:
    <<: *tunery
    build: { context: .., dockerfile: infra/Dockerfile }
    command: [serve, --host, 0.0.0.0, --workers, '0']
    environment:
      TUNERY_DATABASE_URL: postgres://tunery:${DATABASE_PASSWORD:?}@postgres/tunery
      TUNERY_ARTIFACTS_URL: s3://tunery?endpoint=http://s3:8333&region=us-east-1
      AWS_ACCESS_KEY_ID: tunery
      AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?}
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
  postgres:
  s3:
