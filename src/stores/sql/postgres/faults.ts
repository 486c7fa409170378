import pg from 'pg';
import { type Fault, networkFault } from '../faults.js';

/** By SQLSTATE. The first that fits counts. */
const KINDS: [RegExp, Fault['kind']][] = [
  [/^55P03/, 'lock_timeout'],
  [/^57014/, 'statement_timeout'],
  [/^40(001|P01)/, 'conflict'],
  [/^(08|53|57P|58|25P0[34])/, 'unreachable'],
  [/^25006/, 'read_only'],
  [/^28/, 'credentials'],
  [/^3D000/, 'no_database'],
  [/^42501/, 'rights'],
  [/^23(503|001)/, 'foreign_key'],
  [/^23505/, 'duplicate'],
  [/^(22|23|428C9|42804)/, 'bad_value'],
  [/^42(P01|703|704|883)/, 'unknown_name'],
];

export function faultOf(error: unknown): Fault | undefined {
  if (error instanceof pg.DatabaseError) {
    const code = error.code ?? '';
    // RAISE can give any code, and put any text where names should be.
    if (error.routine === 'exec_stmt_raise') return { kind: 'refused', code };
    // PgBouncer has one code for everything.
    if (code === '08P01' && /authentication failed/.test(error.message)) return { kind: 'credentials', code };
    const kind = KINDS.find(([codes]) => codes.test(code))?.[1] ?? 'refused';
    return { kind, code, column: error.column, constraint: error.constraint };
  }
  if (!(error instanceof Error)) return undefined;
  if ('code' in error) return networkFault(String(error.code));
  // The driver's own errors have no code.
  if (/^SASL|password/.test(error.message)) return { kind: 'credentials', code: 'SASL' };
  if (/SSL/.test(error.message)) return { kind: 'certificate', code: 'SSL' };
  const isLost = /^(Connection terminated|timeout|Client .* not queryable|Cannot use a pool)/.test(error.message);
  return isLost ? { kind: 'unreachable', code: 'connection_lost' } : undefined;
}
