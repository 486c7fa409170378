# The stack that `efface dev` embeds, for people with Docker. For development only: nothing here has TLS or sign-in.
#
#   docker compose -f temporal-dev.yml up --wait
#   export TEMPORAL_ADDRESS=127.0.0.1:7233
#   export EFFACE_LEDGER_URL=postgres://efface:efface@127.0.0.1:5433/efface
#   export EFFACE_MASTER_KEY=$(npx efface keys generate)    # keep it: the ledger opens with no other
#   npx efface worker
name: efface

services:
  temporal:
    image: temporalio/temporal:1.9.1
    command:
      - server
      - start-dev
      - --ip=0.0.0.0
      - --db-filename=/home/temporal/temporal.db
      - --sqlite-pragma=secure_delete=ON
      - --ui-disable-news-fetch
      - --dynamic-config-value=frontend.enableServerVersionCheck=false
      - --dynamic-config-value=history.workflowIdReuseMinimalInterval="0s"
      - --dynamic-config-value=history.transferProcessorEnsureCloseBeforeDelete=false
      - --search-attribute=ErasureState=Keyword
      - --search-attribute=ErasureSubject=Keyword
      - --search-attribute=ErasureDeadline=Datetime
    environment:
      TEMPORAL_VERSION_CHECK_DISABLED: "1"
    ports:
      - 127.0.0.1:7233:7233
      - 127.0.0.1:8233:8233
    volumes:
      - temporal:/home/temporal
    healthcheck:
      test: [CMD, temporal, operator, cluster, health]
      interval: 2s
      retries: 30

  ledger:
    image: postgres:18
    environment:
      POSTGRES_USER: efface
      POSTGRES_PASSWORD: efface
    ports:
      - 127.0.0.1:5433:5432
    volumes:
      - ledger:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=efface]
      interval: 2s
      retries: 30

volumes:
  temporal:
  ledger:
