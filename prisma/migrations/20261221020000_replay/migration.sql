ALTER TABLE "tombstones" ADD COLUMN "marks" JSONB;

CREATE TABLE "kept_matches" (
    "id" TEXT NOT NULL,
    "decided_by" TEXT NOT NULL,
    "decided_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "kept_matches_pkey" PRIMARY KEY ("id")
);
