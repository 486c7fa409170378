CREATE TABLE "subject_keys" (
    "id" UUID NOT NULL,
    "name_hash" TEXT,
    "wrapped_key" BYTEA,
    "wrapping_key_id" TEXT,
    "cache_ms" INTEGER,
    "destroyed_at" TIMESTAMPTZ(3),

    CONSTRAINT "subject_keys_pkey" PRIMARY KEY ("id")
);

CREATE UNIQUE INDEX "subject_keys_name_hash_key" ON "subject_keys"("name_hash");

CREATE INDEX "subject_keys_wrapping_key_id_idx" ON "subject_keys"("wrapping_key_id");

ALTER TABLE "subject_keys" ADD CONSTRAINT "subject_keys_wrapping_key_id_fkey" FOREIGN KEY ("wrapping_key_id") REFERENCES "deployment_keys"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

