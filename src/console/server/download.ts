import { send } from './call.js';

export function save(content: Blob, name: string): void {
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Unlike a link, it throws a refusal instead of saving it as the file. */
export async function download(address: string, name: string): Promise<void> {
  save(await (await send('GET', address)).blob(), name);
}
