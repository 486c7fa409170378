import type { Job } from '../../engine/job.js';
import { marksOn } from '../../map/rights-schema.js';
import type { Row } from '../../stores/rows.js';
import { ANY_DESTINY, filesOf } from '../files.js';
import { selectOwn } from '../own-rows.js';
import { asCsv, asJson } from './formats.js';
import { isLeftOut, viewOf } from './view.js';
import type { ZipEntry } from './zip.js';

export interface Tally {
  rows: number;
  files: number;
}

/** The entries of a person's ZIP. It counts into `tally` as they are read. */
export async function* contentsOf(job: Job, consents: object[], tally: Tally): AsyncGenerator<ZipEntry> {
  const { graph, findings, unseen } = await selectOwn(job);
  const tables = [];
  for (const table of graph.tables.values()) {
    const view = await viewOf(findings, table);
    if (!view) continue;
    const { headings, leftOut, pages } = view;
    let rows = 0;
    const counted = async function* (): AsyncGenerator<Row[]> {
      for await (const page of pages()) {
        rows += page.length;
        yield page;
      }
    };
    const name = `${table.store}/${table.name.replaceAll('/', '_')}`;
    yield { name: `json/${name}.json`, content: asJson(headings, counted()) };
    yield { name: `csv/${name}.csv`, content: asCsv(headings, pages()) };
    tables.push({ store: table.store, table: table.name, rows, leftOut });
    tally.rows += rows;
  }
  const files = filesOf(job, ANY_DESTINY, ({ config, link }) => {
    const marks = marksOn(config, link.column);
    return !isLeftOut(marks) && marks.class !== 'restricted';
  });
  for await (const { store, key, bytes } of files) {
    tally.files++;
    yield { name: `files/${store}/${key}`, content: bytes };
  }
  const notRead = Object.values(job.map.stores)
    .filter(({ family }) => family !== 'rows' && family !== 'objects')
    .map(({ name, type }) => ({ store: name, type }));
  const manifest = {
    ...{ version: 1, subject: job.subject.kind, createdAt: job.now(), tables, files: tally.files, notRead },
    ...(unseen.length > 0 && { unseenFields: unseen.map(({ store, table, column }) => ({ store, table, column })) }),
  };
  if (consents.length > 0) yield { name: 'consents.json', content: [JSON.stringify(consents, null, 2)] };
  yield { name: 'manifest.json', content: [JSON.stringify(manifest, null, 2)] };
}
