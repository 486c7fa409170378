CREATE TABLE "deployment_keys" (
    "id" TEXT NOT NULL,
    "purpose" TEXT NOT NULL,
    "current" BOOLEAN NOT NULL,
    "wrapped" BYTEA NOT NULL,
    "master_key_id" TEXT NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "deployment_keys_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "vault_scopes" (
    "scope" TEXT NOT NULL,
    "wrapped_key" BYTEA,
    "wrapping_key_id" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "destroyed_at" TIMESTAMPTZ(3),

    CONSTRAINT "vault_scopes_pkey" PRIMARY KEY ("scope")
);

CREATE TABLE "vault_entries" (
    "scope" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "ciphertext" BYTEA NOT NULL,

    CONSTRAINT "vault_entries_pkey" PRIMARY KEY ("scope","name")
);

CREATE TABLE "audit_entries" (
    "sequence" BIGINT NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,
    "event" TEXT NOT NULL,
    "request" TEXT,
    "actor" TEXT,
    "detail" TEXT,
    "once" TEXT,
    "hash" TEXT NOT NULL,

    CONSTRAINT "audit_entries_pkey" PRIMARY KEY ("sequence")
);

CREATE TABLE "audit_head" (
    "id" INTEGER NOT NULL,
    "jws" TEXT NOT NULL,

    CONSTRAINT "audit_head_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "requests" (
    "id" TEXT NOT NULL,
    "position" BIGSERIAL NOT NULL,
    "subject" TEXT NOT NULL,
    "asked_fingerprint" TEXT NOT NULL,
    "received_at" TIMESTAMPTZ(3) NOT NULL,
    "requested_by" TEXT,
    "state" TEXT NOT NULL DEFAULT 'received',
    "deadline" TIMESTAMPTZ(3),
    "status" JSON,
    "sequence" BIGINT NOT NULL DEFAULT -1,
    "closed_at" TIMESTAMPTZ(3),

    CONSTRAINT "requests_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "claims" (
    "fingerprint" TEXT NOT NULL,
    "request" TEXT NOT NULL,

    CONSTRAINT "claims_pkey" PRIMARY KEY ("fingerprint")
);

CREATE TABLE "holds" (
    "id" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    "fingerprints" TEXT[],
    "reason" TEXT NOT NULL,
    "placed_by" TEXT NOT NULL,
    "placed_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "released_by" TEXT,
    "released_at" TIMESTAMPTZ(3),

    CONSTRAINT "holds_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "tombstones" (
    "request" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    "erased_at" TIMESTAMPTZ(3) NOT NULL,
    "key" TEXT,
    "identifiers" JSONB NOT NULL,
    "fingerprint_key_id" TEXT NOT NULL,

    CONSTRAINT "tombstones_pkey" PRIMARY KEY ("request")
);

CREATE TABLE "tombstone_fingerprints" (
    "fingerprint" TEXT NOT NULL,
    "request" TEXT NOT NULL,

    CONSTRAINT "tombstone_fingerprints_pkey" PRIMARY KEY ("fingerprint","request")
);

CREATE TABLE "certificates" (
    "request" TEXT NOT NULL,
    "revision" INTEGER NOT NULL,
    "final" BOOLEAN NOT NULL,
    "issued_at" TIMESTAMPTZ(3) NOT NULL,
    "audit_sequence" BIGINT NOT NULL,
    "jws" TEXT NOT NULL,

    CONSTRAINT "certificates_pkey" PRIMARY KEY ("request","revision")
);

CREATE INDEX "vault_scopes_wrapping_key_id_idx" ON "vault_scopes"("wrapping_key_id");

CREATE UNIQUE INDEX "audit_entries_once_key" ON "audit_entries"("once");

CREATE INDEX "audit_entries_request_sequence_idx" ON "audit_entries"("request", "sequence");

CREATE UNIQUE INDEX "requests_position_key" ON "requests"("position");

CREATE INDEX "requests_state_position_idx" ON "requests"("state", "position");

CREATE INDEX "claims_request_idx" ON "claims"("request");

CREATE INDEX "holds_released_at_idx" ON "holds"("released_at");

CREATE UNIQUE INDEX "certificates_audit_sequence_key" ON "certificates"("audit_sequence");

ALTER TABLE "vault_scopes" ADD CONSTRAINT "vault_scopes_wrapping_key_id_fkey" FOREIGN KEY ("wrapping_key_id") REFERENCES "deployment_keys"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "vault_entries" ADD CONSTRAINT "vault_entries_scope_fkey" FOREIGN KEY ("scope") REFERENCES "vault_scopes"("scope") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "tombstone_fingerprints" ADD CONSTRAINT "tombstone_fingerprints_request_fkey" FOREIGN KEY ("request") REFERENCES "tombstones"("request") ON DELETE CASCADE ON UPDATE CASCADE;

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON "audit_entries"
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON "certificates"
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- These two are functions so that one round trip can take a lock and then read with a fresh snapshot.

CREATE FUNCTION lock_audit_log(once_keys text[]) RETURNS TABLE (head text, last_sequence bigint, seen text[])
LANGUAGE plpgsql AS $$
BEGIN
    -- A worker that freezes while it holds the lock must not stop all the others.
    PERFORM set_config('idle_in_transaction_session_timeout', '30s', true);
    PERFORM pg_advisory_xact_lock(1701209697, 2);
    RETURN QUERY SELECT
        (SELECT jws FROM audit_head WHERE id = 1),
        (SELECT coalesce(max(sequence), 0) FROM audit_entries),
        ARRAY(SELECT once FROM audit_entries WHERE once = ANY (once_keys));
END $$;

CREATE FUNCTION claim_all(claimant text, wanted text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    lock_key int;
    holder text;
BEGIN
    FOR lock_key IN SELECT DISTINCT hashtext(one) FROM unnest(wanted) AS one ORDER BY 1 LOOP
        PERFORM pg_advisory_xact_lock(1701209698, lock_key);
    END LOOP;
    SELECT min(request) INTO holder FROM claims WHERE fingerprint = ANY (wanted) AND request <> claimant;
    IF holder IS NULL THEN
        INSERT INTO claims (fingerprint, request) SELECT unnest(wanted), claimant ON CONFLICT DO NOTHING;
    END IF;
    RETURN holder;
END $$;
