# echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
# docker compose run --rm wearcast keys create admin --role admin
# docker compose up --detach
services:
  wearcast:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    ports:
      - "8000:8000"
    environment:
      WEARCAST_DATABASE_URL: postgresql://wearcast@postgres/wearcast
      # Apart from the URL, so that any character may be in it.
      PGPASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}
      WEARCAST_TIMEZONE: ${WEARCAST_TIMEZONE:-}
      WEARCAST_WEBHOOK_HOSTS: ${WEARCAST_WEBHOOK_HOSTS:-}
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    restart: unless-stopped
    shm_size: 256mb
    command: postgres -c shared_buffers=256MB -c max_wal_size=2GB -c max_locks_per_transaction=256
    environment:
      POSTGRES_USER: wearcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first start runs a short-lived server on the socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "wearcast"]
      interval: 2s
      retries: 30

volumes:
  postgres:
