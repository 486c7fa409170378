import { defineConfig } from 'prisma/config';

// Only development uses the Prisma CLI: `generate` needs no database, and `migrate diff` is given one here.
export default defineConfig({
  schema: 'prisma/schema',
  migrations: { path: 'prisma/migrations' },
  datasource: { url: process.env.EFFACE_LEDGER_URL ?? 'postgres://127.0.0.1:1/unset' },
});
