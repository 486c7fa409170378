import type { ListLine } from '../../api/schemas/lists.js';
import { Refused, send } from '../server/call.js';

export type RowLine = Exclude<ListLine, { result: 'done' | 'stopped' }>;

const RESUME = 'Send the same list again to finish it. No one is requested twice.';

/** Tells of rows as the server takes them. It throws unless the server says that it reached the end. */
export async function sendList(address: string, file: Blob, onRows: (rows: RowLine[]) => void): Promise<void> {
  const reader = (await send('POST', address, file)).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (;;) {
    const chunk = await reader?.read().catch(() => undefined);
    if (!chunk || chunk.done) throw new Refused({ detail: `The connection was lost part of the way. ${RESUME}` });
    const texts = (rest + chunk.value).split('\n');
    rest = texts.pop() ?? '';
    const lines = texts.map((text): ListLine => JSON.parse(text));
    onRows(lines.filter((line) => 'row' in line));
    const last = lines.at(-1);
    if (last?.result === 'done') return;
    if (last?.result === 'stopped') throw new Refused({ detail: `${last.error.detail} ${RESUME}` });
  }
}
