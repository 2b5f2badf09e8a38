# Three coordinators, any number of workers and an S3 server, to try on one machine.
# make cluster builds the images and starts it; docs/cluster.md goes on from there.

x-s3-credentials: &s3-credentials
  AWS_ACCESS_KEY_ID: ${MINWISE_S3_KEY:-minwise}
  AWS_SECRET_ACCESS_KEY: ${MINWISE_S3_SECRET:-minwise-trial}

x-member: &member
  image: ${MINWISE_IMAGE:-minwise}
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    <<: *s3-credentials
    AWS_ENDPOINT_URL: http://s3:7070
    MINWISE_SECRET: /secret/cluster.key
  depends_on:
    keygen: {condition: service_completed_successfully}
    s3: {condition: service_started}

x-coordinator: &coordinator
  <<: *member
  command: >-
    coordinator --data /data --expect 3 --listen :7420 --gossip :7421
    --join coordinator-1:7421,coordinator-2:7421,coordinator-3:7421 --allow s3://corpus
  healthcheck:
    test: [CMD, /minwise, health, --ready]
    interval: 10s

services:
  keygen:
    image: ${MINWISE_IMAGE:-minwise}
    command: keygen /secret/cluster.key --if-missing
    network_mode: none
    volumes: ["secret:/secret"]

  s3:
    image: minwise-s3
    restart: unless-stopped
    command: --port :7070 --health /health --quiet posix /buckets
    environment:
      ROOT_ACCESS_KEY: ${MINWISE_S3_KEY:-minwise}
      ROOT_SECRET_KEY: ${MINWISE_S3_SECRET:-minwise-trial}
    ports: ["127.0.0.1:${MINWISE_S3_PORT:-7070}:7070"]
    volumes: ["buckets:/buckets"]

  coordinator-1:
    <<: *coordinator
    ports: ["127.0.0.1:${MINWISE_PORT_1:-7420}:7420"]
    volumes: ["secret:/secret:ro", "coordinator-1:/data"]
  coordinator-2:
    <<: *coordinator
    ports: ["127.0.0.1:${MINWISE_PORT_2:-7430}:7420"]
    volumes: ["secret:/secret:ro", "coordinator-2:/data"]
  coordinator-3:
    <<: *coordinator
    ports: ["127.0.0.1:${MINWISE_PORT_3:-7440}:7420"]
    volumes: ["secret:/secret:ro", "coordinator-3:/data"]

  worker:
    <<: *member
    command: >-
      worker --gossip :7421 --join coordinator-1:7421,coordinator-2:7421,coordinator-3:7421
      --allow s3://corpus --threads 2 --memory 1GiB
    stop_grace_period: 30s
    volumes: ["secret:/secret:ro"]

volumes:
  secret:
  buckets:
  coordinator-1:
  coordinator-2:
  coordinator-3:
