import { BlockedError, PassingError } from '../../../errors.js';
import type { Copies, Dialect } from '../dialect.js';
import { stamp, tables } from './catalog.js';
import { deletion } from './deletion.js';
import { faultOf } from './faults.js';
import { isMariadb, mysqlPool } from './pool.js';
import { syntax } from './syntax.js';

const copies: Copies = {
  async scrub(session, relations) {
    for (const relation of relations) {
      // It answers a failure with rows, not with an error.
      const answers = await session.maintain(`OPTIMIZE TABLE ${relation}`);
      if (answers.some(([, , type, text]) => type === 'status' && text === 'OK')) continue;
      if (answers.some(([, , , text]) => /^Lock wait timeout/.test(text ?? ''))) {
        const message = `Another transaction is using ${relation}. It is scrubbed when that ends.`;
        throw new PassingError({ code: 'lock_timeout', message });
      }
      const message = `The database would not rebuild ${relation}. Run OPTIMIZE TABLE on it to see why, or switch scrub off.`;
      throw new BlockedError({ code: 'store_refused', message });
    }
    return true;
  },
  replication: {
    async position(primary) {
      const [row] = await primary.rows(
        (await isMariadb(primary))
          ? 'SELECT @@global.gtid_binlog_pos FROM DUAL WHERE @@log_bin'
          : "SELECT @@global.gtid_executed FROM DUAL WHERE @@log_bin AND @@global.gtid_mode = 'ON'",
      );
      return row?.[0] ?? undefined;
    },
    async hasReplayed(replica, position) {
      if (position === '') return true;
      const test = (await isMariadb(replica))
        ? (gtids: string) => `MASTER_GTID_WAIT(${gtids}, 0) = 0`
        : (gtids: string) => `GTID_SUBSET(${gtids}, @@global.gtid_executed)`;
      return (await replica.rows((bind) => `SELECT ${test(bind(position))}`))[0]?.[0] === '1';
    },
  },
};

export const dialect: Dialect = { pool: mysqlPool, faultOf, stamp, tables, syntax, deletion, copies };
