import type { Problem } from '../../problem.js';
import type { Row } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { isBlank } from '../../stores/values.js';
import { unknownColumn } from '../binding-faults.js';
import { ruledColumns } from '../rights-schema.js';
import type { Inspection } from './scope.js';

const SAMPLE_ROWS = 200;

/** Columns that `columns` and retention rules name, and their tables lack. A misspelt secret would be exported. */
export function unknownMarkedColumns({ map, graph }: Pick<Inspection, 'map' | 'graph'>): Problem[] {
  return [...graph.tables.values()].flatMap((table) => {
    const lacking = (columns: string[]): string[] => columns.filter((column) => !columnOf(table.shape, column));
    return [
      ...lacking(Object.keys(table.config.columns ?? {})).map((column) => unknownColumn(table, column)),
      ...lacking(ruledColumns(map, table)).map((column) => unknownColumn(table, column, ['retention'])),
    ];
  });
}

/** A judgement by form: a password hash, a PGP or Vault message, or at least 16 bytes that are not text. */
export function looksEncrypted(value: string): boolean {
  if (/^(\$[\w-]+\$.{20,}|(pbkdf2|argon2|bcrypt|scrypt)\w*[$:].{20,}|vault:v\d+:|-----BEGIN PGP MESSAGE)/s.test(value))
    return true;
  return value.split(/[.:$"|]|--/).some((part) => {
    const hex = /^(?:\\x)?((?:[0-9a-f]{2}){16,})$/i.exec(part)?.[1];
    if (!hex && !(/^[\w+/-]{22,}={0,2}$/.test(part) && /[a-z]/.test(part) && /[A-Z]/.test(part))) return false;
    if (hex && /^\d+$/.test(part)) return false;
    return /[\uFFFD\p{Cc}]/u.test(
      Buffer.from(hex ?? part, hex ? 'hex' : 'base64')
        .toString()
        .replace(/\s/g, ''),
    );
  });
}

export async function unencryptedColumns({ graph, stores }: Inspection): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const { store, name: table, config, shape } of graph.tables.values()) {
    const returning = Object.entries(config.columns ?? {})
      .filter(([name, marks]) => marks.class === 'restricted' && columnOf(shape, name))
      .map(([name]) => name);
    if (returning.length === 0 || !shape.can.read) continue;
    const rows: Row[] = [];
    for await (const page of (await stores.rows(store)).search({ table, within: [], returning })) {
      const filled = page.filter((row) => !row.every(isBlank));
      if (rows.push(...filled.slice(0, SAMPLE_ROWS - rows.length)) === SAMPLE_ROWS) break;
    }
    for (const [at, column] of returning.entries()) {
      const values = rows.flatMap((row) => (isBlank(row[at]) ? [] : (row[at] ?? [])));
      const plain = values.filter((value) => !looksEncrypted(value)).length;
      const message = `${table}.${column} is restricted, but ${plain} of ${values.length} sampled values do not look encrypted. Encrypt them, as with efface/crypto, or give the column another class.`;
      if (plain > 0) problems.push({ code: 'unencrypted_column', store, table, column, message });
    }
  }
  return problems;
}
