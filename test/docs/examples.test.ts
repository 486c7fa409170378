import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { parse } from 'yaml';
import { buildProgram } from '../../src/cli/program.js';
import { parseMap } from '../../src/map/load.js';
import { storeKinds } from '../../src/stores/registry.js';
import { PROJECT } from '../support/shared.js';
import { blocksOf } from './guide.js';

const pages = [
  ...readdirSync(join(PROJECT, 'docs'), { recursive: true, encoding: 'utf8' }).map((name) => join('docs', name)),
  'README.md',
  'CONTRIBUTING.md',
]
  .filter((name) => name.endsWith('.md'))
  .map((name) => ({ name, text: readFileSync(join(PROJECT, name), 'utf8') }));

/** A value of the form that a variable's name promises. */
function standIn(name: string): string {
  if (/PUBLIC_KEY/.test(name))
    return `'${JSON.stringify(generateKeyPairSync('x25519').publicKey.export({ format: 'jwk' }))}'`;
  if (/SECRET/.test(name)) return `whsec_${Buffer.alloc(32).toString('base64')}`;
  const scheme = Object.entries({
    REDIS: 'redis',
    SMTP: 'smtp',
    MONGO: 'mongodb',
    SEARCH: 'https',
    ENDPOINT: 'https',
  }).find(([word]) => name.includes(word));
  return /URL|ENDPOINT/.test(name) ? `${scheme?.[1] ?? 'postgres'}://127.0.0.1/0` : 'example';
}

describe("the docs' examples", () => {
  it('link only to pages and headings that exist', () => {
    const anchorsOf = (text: string) =>
      [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = pages.flatMap(({ name, text }) =>
      [...text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
        const file = path ? join(PROJECT, dirname(name), path) : join(PROJECT, name);
        const page = pages.find((other) => other.name === relative(PROJECT, file));
        return existsSync(file) && (!anchor || anchorsOf(page.text).includes(anchor)) ? [] : [`${name} ${link}`];
      }),
    );
    assert.deepEqual(broken, []);
  });

  it('use only commands and flags that exist', () => {
    const program = buildProgram();
    const calls = pages.flatMap(({ name, text }) =>
      blocksOf(text, 'sh').flatMap((block) =>
        [...block.matchAll(/^(?:npx )?efface ([^#|>&\n]*)/gm)].map(([, call]) => ({ name, call })),
      ),
    );
    const wrong = calls.filter(({ call }) => {
      const words = call.trim().split(/\s+/);
      const path = [program];
      for (const word of words) path.push(...path.at(-1).commands.filter((command) => command.name() === word));
      const flags = path.flatMap(({ options }) => options.map(({ long }) => long));
      return path.length === 1 || words.some((word) => word.startsWith('--') && !flags.includes(word.split('=')[0]));
    });
    assert.ok(calls.length > 20);
    assert.deepEqual(wrong, []);
  });

  it('show only maps and stores that load', () => {
    const faults = [];
    let checked = 0;
    for (const { name, text } of pages) {
      for (const block of blocksOf(text, 'yaml')) {
        const filled = block.replace(/\$\{(\w+)\}/g, (_, variable) => standIn(variable));
        const example = parse(filled);
        if (example.version) parseMap(filled, name);
        for (const [store, config] of Object.entries<any>(example.stores ?? example)) {
          if (!config?.type) continue;
          const { error } = storeKinds
            .find(({ schema }) => schema.shape.type.value === config.type)
            .schema.safeParse(config);
          if (error) faults.push(`${name} ${store}: ${error.issues.map(({ path, message }) => `${path} ${message}`)}`);
          checked++;
        }
      }
    }
    assert.ok(checked > 15);
    assert.deepEqual(faults, []);
  });
});
