CREATE TABLE "exports" (
    "id" TEXT NOT NULL,
    "position" BIGSERIAL NOT NULL,
    "subject" TEXT NOT NULL,
    "marks" TEXT[],
    "state" TEXT NOT NULL,
    "requested_by" TEXT NOT NULL,
    "requested_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,
    "outcome" JSONB,

    CONSTRAINT "exports_pkey" PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "exports_position_key" ON "exports"("position");
CREATE INDEX "exports_marks_idx" ON "exports" USING GIN ("marks");

CREATE TABLE "consent_events" (
    "position" BIGSERIAL NOT NULL,
    "id" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    "marks" TEXT[],
    "purpose" TEXT NOT NULL,
    "version" TEXT NOT NULL,
    "action" TEXT NOT NULL,
    "by" TEXT NOT NULL,
    "request" TEXT,
    "at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "consent_events_pkey" PRIMARY KEY ("position")
);
CREATE UNIQUE INDEX "consent_events_id_key" ON "consent_events"("id");
CREATE INDEX "consent_events_marks_idx" ON "consent_events" USING GIN ("marks");

CREATE TABLE "retention_runs" (
    "id" TEXT NOT NULL,
    "position" BIGSERIAL NOT NULL,
    "rule" TEXT NOT NULL,
    "state" TEXT NOT NULL,
    "summary" JSONB NOT NULL,
    "terms" TEXT NOT NULL,
    "horizon" TIMESTAMPTZ(3),
    "noticed_at" TIMESTAMPTZ(3),
    "report" TEXT,

    CONSTRAINT "retention_runs_pkey" PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "retention_runs_position_key" ON "retention_runs"("position");
CREATE INDEX "retention_runs_rule_idx" ON "retention_runs"("rule");

CREATE TABLE "retention_done" (
    "fingerprint" TEXT NOT NULL,

    CONSTRAINT "retention_done_pkey" PRIMARY KEY ("fingerprint")
);

CREATE TABLE "archive_keys" (
    "id" UUID NOT NULL,
    "marks" TEXT[],

    CONSTRAINT "archive_keys_pkey" PRIMARY KEY ("id")
);
CREATE INDEX "archive_keys_marks_idx" ON "archive_keys" USING GIN ("marks");
