import { createHmac } from 'node:crypto';
import type { Traits } from '../../row-marks.js';
import type { Row, RowStore } from '../../stores/rows.js';
import type { Table } from '../../stores/schema.js';
import type { Job } from '../job.js';
import { homeOf } from '../resolve.js';
import { identityOf } from '../rows/identity.js';
import { instantOf } from '../rows/replaced.js';
import { type Cells, cellsOf, isCreationTime, type Printer, plainName, resemblance, traitsOf } from '../traits.js';

/** What is noted of the subject's live row before it goes, to know it again in a backup. This is a stored format. */
export interface Likeness {
  keyColumns: string[];
  /** When the row was made, if it has a column that says so. */
  born?: { column: string; at: number };
  /** Fingerprints of the row's text, by column. */
  texts?: Record<string, string>;
  traits?: Traits;
}

export type Holder = 'subject' | 'another' | 'unsure';

/** What a person seldom changes. */
const PERSONAL_NAME =
  /^((first|last|full|given|family|display|nick|user|sur|legal|real)?name|login|handle|(phone|mobile)(number)?|dob|birth(date|day)|dateofbirth)$/;
const MINUTE_MS = 60_000;
/** A time with no zone can be read this differently by two sessions, in steps of a quarter of an hour. */
const ZONE_SLACK_MS = 26 * 60 * MINUTE_MS;
const ZONE_STEP_MS = 15 * MINUTE_MS;

export async function likenessOf(job: Job): Promise<Likeness> {
  const { table } = await homeOf(job, job.subject.kind);
  const { key } = job.subject;
  const keyColumns = identityOf(job.map, table);
  if (!key || keyColumns.join() !== table.shape.key.join()) return { keyColumns };
  const store = await job.stores.rows(table.store);
  const cells = await cellsOf(store, table.shape, key);
  const print = printerOf(job);
  const created = cells.find(({ column, value }) => isCreationTime(column) && !Number.isNaN(instantOf(value)));
  return {
    keyColumns,
    born: created && { column: created.column.name, at: instantOf(created.value) },
    texts: textPrints(cells, print),
    traits: await traitsOf(store, table.shape, key, cells, print),
  };
}

/** A backup's row that has the subject's key. */
export interface Candidate {
  store: RowStore;
  shape: Table;
  key: Row;
  /** `others`: it has an identifier that is not theirs. `shared`: it has theirs, but so has a newcomer with this key. */
  identifiers: 'others' | 'shared' | 'none';
}

/** Whose a row is when its identifiers do not say: they may have changed since, or the key has been given out twice. */
export async function holderOf(job: Job, likeness: Likeness, candidate: Candidate): Promise<Holder> {
  const { keyColumns, born, texts = {}, traits } = likeness;
  const { store, shape, key, identifiers } = candidate;
  const cells = await cellsOf(store, shape, key, keyColumns);
  const print = printerOf(job);
  const created = cells.find(({ column }) => column.name === born?.column);
  const apart = born && created ? Math.abs(instantOf(created.value) - born.at) : Number.NaN;
  if (apart > ZONE_SLACK_MS) return 'another';
  const bornAlike = apart % ZONE_STEP_MS === 0;
  const bornApart = !Number.isNaN(apart) && !bornAlike;

  const shared = traits && (await resemblance(store, shape, key, cells, traits, print));
  if (shared === 'value') return 'subject';
  const isOld = shared === 'rows' || bornAlike;
  // Someone who signs up again types the same name, so here that shows nothing.
  if (identifiers === 'shared') return bornApart ? 'another' : isOld ? 'subject' : 'unsure';

  const compared = Object.entries(textPrints(cells, print))
    .filter(([name]) => Object.hasOwn(texts, name))
    .map(([name, held]) => ({ personal: PERSONAL_NAME.test(plainName(name)), same: texts[name] === held }));
  const personal = compared.filter((one) => one.personal);
  const supported = isOld || (personal.length > 0 && personal.every(({ same }) => same));
  const otherPerson = personal.length > 0 && !personal.some(({ same }) => same);
  const against = [identifiers === 'others', otherPerson, bornApart].filter(Boolean).length;
  if (against > 1) return supported ? 'unsure' : 'another';
  return supported || (against === 0 && compared.every(({ same }) => same)) ? 'subject' : 'unsure';
}

function textPrints(cells: Cells, print: Printer): Record<string, string> {
  const texts = cells.filter(({ column }) => column.kind === 'text' || PERSONAL_NAME.test(plainName(column.name)));
  return Object.fromEntries(texts.map(({ column, value }) => [column.name, print(value.trim().toLowerCase())]));
}

function printerOf(job: Job): Printer {
  const secret = job.secret('likeness');
  return (value) => createHmac('sha256', secret).update(JSON.stringify(value)).digest('base64url').slice(0, 22);
}
