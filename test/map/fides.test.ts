import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { postgres } from '../servers/postgres.js';
import { loadPublicDatabase } from '../support/public-databases.js';
import { sharedPath } from '../support/shared.js';
import { tempFolder } from '../support/temp-folder.js';
import { digest, Project } from './project.js';

const JANE = { address: '-4', customer: '-3', login: '-8', orders: '-ord_ddd-eee', payment_card: '-pay_ccc-ccc' };

function saved(text: string | Buffer) {
  const file = join(tempFolder('fides'), 'dataset.yml');
  writeFileSync(file, text);
  return file;
}

describe('init --from-fides', () => {
  const sample = (context: Mocha.Context, ...names: string[]) =>
    names.map((name) => sharedPath(context, `data/fides/postgres_example_${name}_dataset.yml`));

  it("erases jane@example.com from the Fides sample, and no other customer's rows", async function () {
    const project = new Project(await loadPublicDatabase(this, 'fides'));
    const report = await project.init({ fromFides: sample(this, 'test', 'test_extended', 'custom_request_field') });
    assert.match(project.text, /fideslang/);
    assert.ok(report.undecided.includes('loyalty'));
    const changed = await project.erase('customer', { email: 'jane@example.com' });
    assert.deepEqual(digest(changed), { ...JANE, composite_pk_test: '-2' });
  });

  it('does so from the dataset alone, and stops at the card that two customers share', async function () {
    const project = new Project(await loadPublicDatabase(this, 'fides'));
    await project.init({ url: undefined, fromFides: sample(this, 'test') });
    assert.deepEqual(digest(await project.erase('customer', { email: 'jane@example.com' })), JANE);
    await project.init();
    await assert.rejects(project.erase('customer', { id: '2' }), /orders\.payment_card_id/);
  });

  const DATASET = `dataset:
  - fides_key: app
    fides_meta: { namespace: { schema: crm } }
    collections:
      - name: people
        fields:
          - { name: id, fidesops_meta: { primary_key: yes, references: [{ dataset: app, field: diary.owner, direction: to }] } }
          - { name: contact, fidesops_meta: { identity: email } }
      - name: diary
        fields: [{ name: owner }]
      - name: events
        fields:
          - { name: data, fields: [{ name: who, fides_meta: { identity: email } }] }
          - { name: checker, fides_meta: { references: [{ dataset: app, field: people.id, direction: from }] } }
      - name: missing
        fields: []
`;

  it('reads namespaces, older keys, nested fields and either direction, and takes no reference for ownership', async function () {
    const project = await Project.with(
      postgres(this),
      `create schema crm; create table crm.people (id int primary key, contact text);
      create table crm.diary (owner int, body text); create table crm.events (data jsonb, checker int);`,
    );
    const windows = Buffer.from(`\uFEFF${DATASET.replaceAll('\n', '\r\n')}`, 'utf16le');
    const report = await project.init({ fromFides: [saved(windows)] });
    assert.deepEqual((await project.map()).subjects.person?.identifiers, { id: 'id', email: 'contact' });
    assert.deepEqual(await project.links(), {
      'crm.diary.owner': 'ownedBy crm.people',
      'crm.events.data$.who': 'mentions person.email',
      'crm.events.checker': 'restricts crm.people',
    });
    assert.match(report.notes.join(), /no table for the Fides collection missing/);
  });

  it('names the line of a fault in the file', async () => {
    const init = (file: string) => new Project('').init({ url: undefined, fromFides: [file] });
    await assert.rejects(init(saved(DATASET.replace('direction: to', 'direction: up'))), /dataset\.yml:7: .*direction/);
    await assert.rejects(init(saved('system: []')), /not a Fides dataset/);
    await assert.rejects(init(saved('dataset: [')), /not valid YAML/);
    await assert.rejects(init('no-such-file.yml'), /There is no file/);
  });
});
