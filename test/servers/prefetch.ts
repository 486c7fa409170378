import { readdirSync } from 'node:fs';

// Fetches what every launcher in this folder needs, side by side. A failure is left for the tests to report.

const files = readdirSync(import.meta.dirname).filter((name) => name.endsWith('.ts') && name !== 'prefetch.ts');
await Promise.all(
  files.map(async (file) => {
    for (const [name, launcher] of Object.entries<any>(await import(`./${file}`))) {
      await launcher?.prefetch?.().catch((error: Error) => console.warn(`Could not fetch ${name}: ${error.message}`));
    }
  }),
);
