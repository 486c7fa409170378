import { tmpdir } from 'node:os';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { DumpFile } from '../../src/dump/dump-file.js';
import { decodeValue } from '../../src/dump/literals.js';
import { unpack } from '../../src/dump/packing.js';

// Writes dumps the way the real tools do, with none of the product's code, so that the reader is held to another's work.

export type Style = 'copy' | 'inserts' | 'column-inserts' | 'many-rows' | 'mariadb' | 'mysql';
export const STYLES: Style[] = ['copy', 'inserts', 'column-inserts', 'many-rows', 'mariadb', 'mysql'];
export interface Note {
  id: number;
  text: string | null;
  blob: Buffer | null;
}

export const dialectOf = (style: Style) => (style === 'mariadb' || style === 'mysql' ? 'mysql' : 'postgres');

const TRAPS = [
  ...'\'"`\\\t\n\r;,()$#\x1a é한😀',
  ...['\\N', '\\.', '\n\\.\n', "''", '),(', ');\n', '--', '/*', '*/', '$$', 'NULL', "E'", '\r\n'],
  ...["\nINSERT INTO notes VALUES (1,'a',NULL);\n", '\nCOPY notes FROM stdin;\n', '\nDELIMITER ;;\n'],
];
const text = fc
  .array(fc.oneof(fc.constantFrom(...TRAPS), fc.string({ maxLength: 4 })), { maxLength: 6 })
  .map((parts) => parts.join(''));
const blob = fc
  .array(fc.oneof(fc.constantFrom(0, 10, 13, 26, 34, 39, 41, 92, 0xbf, 0xff), fc.nat(255)), { maxLength: 8 })
  .map((bytes) => Buffer.from(bytes));
export const notes = fc
  .array(fc.record({ text: fc.option(text), blob: fc.option(blob) }), { maxLength: 6 })
  .map((rows): Note[] => rows.map((row, at) => ({ id: at + 1, ...row })));
export const styles = fc.constantFrom(...STYLES);

const bytesOf = (value: string) => Buffer.from(value).toString('latin1');
const escaped = (value: string, table: Record<string, string>) =>
  [...value].map((byte) => table[byte] ?? byte).join('');
const COPY = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
const MYSQL = { '\\': '\\\\', "'": "\\'", '"': '\\"', '\n': '\\n', '\r': '\\r', '\0': '\\0', '\x1a': '\\Z' };

function rowText(style: Style, { id, text, blob }: Note): string {
  const hex = blob && `\\x${blob.toString('hex')}`;
  if (style === 'copy')
    return `${[id, ...[text, hex].map((value) => (value === null ? '\\N' : escaped(bytesOf(value), COPY)))].join('\t')}\n`;
  if (dialectOf(style) === 'postgres') {
    return `(${[id, ...[text, hex].map((value) => (value === null ? 'NULL' : `'${bytesOf(value).replaceAll("'", "''")}'`))].join(', ')})`;
  }
  const quoted = (value: string) => `'${escaped(value, MYSQL)}'`;
  const binary = blob && `${style === 'mysql' ? '_binary ' : ''}${quoted(blob.toString('latin1'))}`;
  return `(${id},${text === null ? 'NULL' : quoted(bytesOf(text))},${binary ?? 'NULL'})`;
}

function dataText(style: Style, table: string, rows: Note[]): string {
  const all = rows.map((row) => rowText(style, row));
  if (style === 'copy') return `COPY public.${table} (id, text, blob) FROM stdin;\n${all.join('')}\\.\n`;
  if (style === 'inserts') return all.map((row) => `INSERT INTO public.${table} VALUES ${row};\n`).join('');
  if (style === 'column-inserts') {
    return all
      .map((row) => `INSERT INTO "public"."${table}" ("id", "text", "blob") VALUES ${row} ON CONFLICT DO NOTHING;\n`)
      .join('');
  }
  if (all.length === 0) return '';
  if (style === 'many-rows') return `INSERT INTO public.${table} VALUES\n\t${all.join(',\n\t')};\n`;
  if (style === 'mariadb') return `INSERT INTO \`${table}\` VALUES\n${all.join(',\n')};\n`;
  return `INSERT INTO \`${table}\` VALUES ${all.join(',')};\n`;
}

const POSTGRES_START = String.raw`--
-- PostgreSQL database dump
--

\restrict abc

SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
CREATE FUNCTION public.f() RETURNS void AS $_$ -- it's
INSERT INTO public.notes VALUES (9, '$$', NULL);
$_$;
CREATE FUNCTION public.g() RETURNS void BEGIN ATOMIC
 SELECT CASE WHEN true THEN E'\';' END;
INSERT INTO public.notes VALUES (9, '\', NULL);
END;
CREATE TABLE public.notes (id integer NOT NULL, text text, /* a /* nested; */ one */ blob bytea);
CREATE TABLE public.other (id integer NOT NULL, text text, blob bytea);
`;
const POSTGRES_END = `
ALTER TABLE ONLY public.notes ADD CONSTRAINT notes_pkey PRIMARY KEY (id);
-- PostgreSQL database dump complete

\\unrestrict abc
`;
const MYSQL_START = `/*M!999999\\- enable the sandbox mode */ 
-- MariaDB dump 10.19
/*!40101 SET NAMES utf8mb4 */;
CREATE TABLE \`notes\` (\`id\` int(11) NOT NULL COMMENT 'it\\'s;', \`text\` text, \`blob\` blob, PRIMARY KEY (\`id\`));
CREATE TABLE \`other\` (\`id\` int(11) NOT NULL, \`text\` text, \`blob\` blob);
`;
const MYSQL_END = `DELIMITER ;;
/*!50003 CREATE*/ /*!50003 TRIGGER t AFTER INSERT ON other FOR EACH ROW BEGIN -- it's
INSERT INTO notes VALUES (9,'',NULL);
END */;;
DELIMITER ;
-- Dump completed on 2026-01-01  1:00:00
`;

export function dumpOf(style: Style, rows: Note[], other: Note[] = []): Buffer {
  const [start, end] = dialectOf(style) === 'mysql' ? [MYSQL_START, MYSQL_END] : [POSTGRES_START, POSTGRES_END];
  return Buffer.from(`${start}${dataText(style, 'other', other)}\n${dataText(style, 'notes', rows)}${end}`, 'latin1');
}

export const valuesOf = ({ id, text, blob }: Note) => [String(id), text, blob && `\\x${blob.toString('hex')}`];

export async function* chunked(bytes: Buffer, size = 65_536) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export async function withDump<Result>(
  bytes: Buffer,
  style: Style,
  work: (dump: DumpFile) => Promise<Result>,
  size?: number,
) {
  const dump = await DumpFile.load(await unpack(chunked(bytes, size)), { dialect: dialectOf(style), folder: tmpdir() });
  return work(dump).finally(() => dump.close());
}

/** A table's rows: where each starts, and its values. */
export async function rowsOf(dump: DumpFile, name: string) {
  const rows: { place: number; values: (string | null)[] }[] = [];
  for (const run of dump.runs.filter((candidate) => candidate.name === name)) {
    const columns = dump.catalog.get(run)!.columns;
    await dump.scan(run, {
      row(_lead, start, _end, { bytes, base, fields }) {
        const written = (at: number) => bytes.toString('latin1', fields.starts[at], fields.ends[at]);
        rows.push({
          place: base + start,
          values: columns.map((column, at) => decodeValue(written(at), run.head, column)),
        });
      },
    });
  }
  return rows;
}

export async function withoutNotes(dump: DumpFile, ids: number[]): Promise<Buffer> {
  const gone = (await rowsOf(dump, 'notes')).filter(({ values }) => ids.includes(Number(values[0])));
  return buffer((await dump.rewrite(new Map(gone.map(({ place }) => [place, null])))).chunks as any);
}
