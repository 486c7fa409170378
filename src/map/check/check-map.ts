import { PassingError, problemsOf } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { OpenStores } from '../../stores/open-stores.js';
import { checkCertificateMail } from '../../stores/processors/certificate-mail.js';
import type { Schema } from '../../stores/schema.js';
import { bindMap } from '../graph.js';
import type { ErasureMap, StoreEntry } from '../schema.js';
import { unencryptedColumns, unknownMarkedColumns } from './classified.js';
import { deadlineOverruns } from './deadline.js';
import { mismatchedLinks, unknownColumns, unknownImpersonal } from './names.js';
import { newElsewhere, newInImpersonal } from './new-data.js';
import { plainConnections } from './plain-connections.js';
import { noticeServers, unworkableRules } from './retention-rules.js';
import { checkRows, distinct } from './rows.js';
import type { Check, Inspection } from './scope.js';
import {
  collidingPlaceholders,
  missingIndexes,
  triggers,
  unprotectedPlaceholders,
  versionedTables,
} from './warnings.js';

export interface CheckReport {
  /** Any of these fails the check. */
  problems: Problem[];
  warnings: Problem[];
}

// To add a check, add it to one of these two lists.
const PROBLEMS: Check[] = [
  ({ map, graph, stores }) => checkRows(map, graph, stores),
  unknownColumns,
  unknownMarkedColumns,
  newInImpersonal,
  ({ map }) => checkCertificateMail(map),
  unworkableRules,
  noticeServers,
];
const WARNINGS: Check[] = [
  deadlineOverruns,
  newElsewhere,
  mismatchedLinks,
  collidingPlaceholders,
  unprotectedPlaceholders,
  unknownImpersonal,
  triggers,
  versionedTables,
  missingIndexes,
  unencryptedColumns,
  plainConnections,
];

const PATIENCE_MS = 60_000;

/** Holds the whole map against the live stores. It changes no one's data, and leaves the stores open. */
export async function checkMap(map: ErasureMap, stores: OpenStores, patienceMs = PATIENCE_MS): Promise<CheckReport> {
  const entries = Object.values(map.stores);
  const visits = await Promise.all(entries.map((entry) => visit(entry, stores, patienceMs)));
  const schemas = new Map(visits.flatMap(({ name, schema }) => (schema ? [[name, schema] as const] : [])));
  const inspection: Inspection = { map, stores, graph: bindMap(map, schemas) };
  const problems: Problem[] = [];
  const warnings: Problem[] = [];
  for (const [checks, findings] of [[PROBLEMS, problems] as const, [WARNINGS, warnings] as const]) {
    for (const check of checks) {
      try {
        findings.push(...(await check(inspection)));
      } catch (error) {
        // A check that could not run has not passed.
        problems.push(...problemsOf(error));
      }
    }
  }
  // A store also reports rights that it lacks, but without the statement that grants them.
  const isRepeated = ({ code, store, table }: Problem): boolean =>
    table !== undefined &&
    problems.some((other) => other.code === code && other.store === store && other.table === table);
  const ofStores = visits.flatMap((store) => store.problems).filter((problem) => !isRepeated(problem));
  return { problems: distinct([...ofStores, ...problems]), warnings: distinct(warnings) };
}

interface Visit {
  name: string;
  problems: Problem[];
  schema?: Schema;
}

async function visit({ name, family }: StoreEntry, stores: OpenStores, patienceMs: number): Promise<Visit> {
  const found: Visit = { name, problems: [] };
  const look = async (): Promise<void> => {
    found.problems.push(...(await (await stores.get(name)).check()));
    // A fault that names no table is the whole store's, and reading its schema would only meet it again.
    if (family === 'rows' && found.problems.every(({ table }) => table))
      found.schema = await (await stores.rows(name)).schema();
  };
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise<never>((_, reject) => {
    const message = `${name} gave no answer in ${patienceMs / 1000} s. See that it is up and can be reached from here.`;
    timer = setTimeout(() => reject(new PassingError({ code: 'store_unreachable', message })), patienceMs);
  });
  try {
    await Promise.race([look(), silence]);
  } catch (error) {
    found.problems.push(...problemsOf(error));
  } finally {
    clearTimeout(timer);
  }
  return { ...found, problems: found.problems.map((problem) => ({ ...problem, store: problem.store ?? name })) };
}
