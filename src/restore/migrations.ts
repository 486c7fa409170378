import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { errorLabel, UsageError } from '../errors.js';
import { suggestion } from '../suggestion.js';
import { decodeText } from '../text-file.js';

export interface Migration {
  /** Of its file without `.sql`, or of its folder. */
  name: string;
  /** The number that its name starts with. */
  version: string;
  sql: string;
  checksum: string;
}

const UNDOING = /[._-](down|undo|rollback)\.sql$|^U\d.*__/i;
const DOWN_SECTION = /^-- ?(migrate:down|\+goose Down|\+migrate Down)\b/im;
const VERSION = /^V?(\d{4}-\d\d-\d\d(?:[-_T]\d[\d-]*\d)?|\d+(?:[._]\d+(?=[._]|$))*)/i;

export const byVersion = new Intl.Collator('en', { numeric: true }).compare;

/** The SQL migrations of a folder, oldest first: one file each, or one folder each as Prisma keeps them. */
export async function readMigrations(folder: string): Promise<Migration[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    throw new UsageError(`Cannot read the folder ${folder} (${errorLabel(error)}). Correct --migrations.`);
  });
  const migrations: Migration[] = [];
  for (const entry of entries.filter(({ name }) => !name.startsWith('.') && !UNDOING.test(name))) {
    const inner = entry.isDirectory()
      ? (await readdir(join(folder, entry.name))).find((name) => /^(migration|up)\.sql$/.test(name))
      : undefined;
    if (!inner && !/\.sql$/i.test(entry.name)) {
      if (/^\d.*\.(js|cjs|mjs|ts|rb|py|php|go)$/.test(entry.name))
        throw new UsageError(
          `${entry.name} is not SQL. Restore without --migrations, run your own tool, then run efface replay.`,
        );
      continue;
    }
    const file = join(folder, entry.name, inner ?? '');
    const version = VERSION.exec(entry.name)?.[1];
    if (!version)
      throw new UsageError(`${file} does not start with a number, so its turn is not known. Rename or move it.`);
    const bytes = await readFile(file);
    const [sql = ''] = decodeText(bytes, file).split(DOWN_SECTION);
    const checksum = createHash('sha256').update(bytes).digest('hex');
    migrations.push({ name: entry.name.replace(/(\.up)?\.sql$/i, ''), version, sql, checksum });
  }
  if (migrations.length === 0)
    throw new UsageError(`${folder} holds no SQL migrations. Correct --migrations, or leave it out.`);
  return migrations.sort((left, right) => byVersion(left.version, right.version) || byVersion(left.name, right.name));
}

export function after(migrations: Migration[], last: string): Migration[] {
  const name = basename(last).replace(/(\.up)?\.sql$/i, '');
  const at = migrations.findLastIndex(
    (migration) => migration.name === name || byVersion(migration.version, name) === 0,
  );
  if (at >= 0 || name === '0') return migrations.slice(at + 1);
  throw new UsageError(
    `No migration is called ${name}.${suggestion(
      name,
      migrations.map((migration) => migration.name),
    )} Correct --after.`,
  );
}

/** `YYYYMMDD`, and as much of `hhmmss` as the text gives. */
export function timeIn(text: string): string | undefined {
  const parts =
    /(?<!\d)(20\d\d)-?(0[1-9]|1[0-2])-?([0-2]\d|3[01])(?:[ T_-]?([01]\d|2[0-3])[:-]?([0-5]\d)(?:[:-]?([0-5]\d))?)?(?!\d)/.exec(
      text,
    );
  return parts?.slice(1).join('');
}

/** For migrations that are named by the time at which they were written. */
export function since(migrations: Migration[], time: string | undefined): Migration[] {
  const ask = 'Name the last migration that it has had with --after';
  if (!time)
    throw new UsageError(`The dump has neither a history of migrations nor a date. ${ask}, or give --taken-at.`);
  return migrations.filter(({ name, version }) => {
    const written = timeIn(version);
    if (!written)
      throw new UsageError(`The dump has no history of migrations, and ${name} is not named by its time. ${ask}.`);
    if (written.startsWith(time) || time.startsWith(written))
      throw new UsageError(`${name} may be from before or after the dump. ${ask}.`);
    return written > time;
  });
}
