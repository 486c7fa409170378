import { countOf } from '../../count-of.js';
import { checkRequest } from '../../engine/resolve.js';
import { BlockedError } from '../../errors.js';
import { discardExport, getExport, readExport, requestExport, requireReady } from '../../rights/export/exports.js';
import type { Export } from '../../rights/shapes.js';
import { actorOf } from '../actor.js';
import { parseIdentifiers } from '../identifiers.js';
import { openMap } from '../open-map.js';
import type { GlobalOptions } from '../options.js';
import { note, printResult } from '../output.js';
import { withSession } from '../session.js';
import { writeOut } from './out-file.js';
import { watch } from './watch.js';

export async function exportSubject(
  options: GlobalOptions & { out: string; by?: string },
  subject: string,
  pairs: string[],
) {
  const identifiers = parseIdentifiers(pairs);
  const map = await openMap(options.map);
  checkRequest(map.site.latest.map, subject, identifiers);
  await withSession(
    options,
    async ({ operations, ledger, ensureWorker }) => {
      let built: Export | undefined;
      await writeOut(options.out, async () => {
        await ensureWorker();
        const started = await requestExport(operations, { subject, identifiers, by: actorOf(options) });
        built = await watch(started, 'building', () => getExport(ledger, started.id));
        if (built.state === 'failed') throw new BlockedError(...built.problems);
        requireReady(built);
        return readExport(ledger, built);
      });
      if (!built) return;
      const { id, found, rows = 0, files = 0, bytes } = built;
      await ledger.audit.append({ event: 'export_downloaded', actor: built.requestedBy, detail: { export: id } });
      // The file is the only copy that is needed.
      await discardExport(ledger, id, 'deleted');
      if (!found) note(`No ${subject} has these identifiers, so it holds only what links to them directly.`);
      const result = { id, out: options.out, found, rows, files, bytes };
      printResult(
        options,
        result,
        () => `Wrote ${countOf(rows, 'row')} and ${countOf(files, 'file')} to ${options.out}.`,
      );
    },
    { map },
  );
}
