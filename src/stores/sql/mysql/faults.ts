import { type Fault, networkFault } from '../faults.js';

/** By error number, of MySQL and of MariaDB. */
const KINDS: [Fault['kind'], number[]][] = [
  ['lock_timeout', [1205, 3572]],
  ['conflict', [1213, 1020, 1412]],
  ['statement_timeout', [1317, 1969, 3024]],
  ['unreachable', [1021, 1040, 1041, 1047, 1053, 1114, 1152, 1158, 1159, 1160, 1161, 1203, 1226, 1927, 4031]],
  ['read_only', [1290, 1792, 1836]],
  ['credentials', [1044, 1045, 1130, 1251, 1698, 1820, 1862, 3118, 4151]],
  ['needs_tls', [3159]],
  ['no_database', [1049]],
  ['rights', [1142, 1143, 1227]],
  ['foreign_key', [1216, 1217, 1451, 1452]],
  ['duplicate', [1062, 1586]],
  ['bad_value', [1048, 1263, 1264, 1265, 1292, 1366, 1406, 1416, 1526, 1906, 3105, 3140, 3819, 4025]],
  ['unknown_name', [1054, 1146]],
];

export function faultOf(error: unknown): Fault | undefined {
  if (!(error instanceof Error)) return undefined;
  const { code = '', errno = 0, fatal } = error as { code?: string; errno?: number; fatal?: boolean };
  if (errno > 0) {
    return { kind: KINDS.find(([, numbers]) => numbers.includes(errno))?.[0] ?? 'refused', code: String(errno) };
  }
  if (code === 'PROTOCOL_SEQUENCE_TIMEOUT') return { kind: 'statement_timeout', code };
  if (code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') return { kind: 'needs_tls', code };
  if (code.startsWith('AUTH_')) return { kind: 'credentials', code };
  const isLost = fatal || code.startsWith('PROTOCOL_') || /closed state|^Pool is closed/.test(error.message);
  return networkFault(code) ?? (isLost ? { kind: 'unreachable', code: 'connection_lost' } : undefined);
}
