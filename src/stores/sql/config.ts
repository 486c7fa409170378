import { z } from 'zod';
import { duration } from '../../map/fields.js';
import { rowsFields } from '../../map/table-schema.js';

export const SQL_TYPES = ['postgres', 'mysql', 'sqlite'] as const;
export type SqlType = (typeof SQL_TYPES)[number];

const SCHEMES: Record<SqlType, RegExp> = {
  postgres: /^postgres(ql)?:\/\//i,
  mysql: /^(mysql2?|mariadb):\/\//i,
  sqlite: /^(sqlite3?|file):./i,
};

export const URL_FORMS: Record<SqlType, string> = {
  postgres: 'postgres://user:password@host:5432/database',
  mysql: 'mysql://user:password@host:3306/database',
  sqlite: 'sqlite:path/to/file.db',
};

export function sqlTypeOf(url: string): SqlType | undefined {
  return SQL_TYPES.find((type) => SCHEMES[type].test(url));
}

export function sqlSchema<Type extends SqlType>(type: Type) {
  const url = z
    .string()
    .trim()
    .refine((text) => sqlTypeOf(text) === type, `Write a URL such as ${URL_FORMS[type]}`);
  return z.strictObject({
    type: z.literal(type),
    url,
    replicas: z.array(url).default([]).describe('Each is waited for, and then read back'),
    scrub: z.boolean().default(false).describe('Also clear the bytes from the data files. This rewrites whole tables'),
    lockTimeout: duration.default('5s').describe('How long a statement waits for a lock, before it is tried later'),
    statementTimeout: duration.default('5m').describe('How long one statement may run; 0 for no limit'),
    connections: z.number().int().min(2).default(10).describe('The most that one worker opens'),
    ...rowsFields,
  });
}

export type SqlConfig = z.output<ReturnType<typeof sqlSchema<SqlType>>>;
