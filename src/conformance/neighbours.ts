import type { Case } from './trial.js';

const ITEMS = ['item'];

function leaves(title: string, erased: string[], neighbours: string[]): Case {
  return {
    title,
    async run(trial) {
      const everyone = [...erased, ...neighbours];
      for (const person of everyone) await trial.add(person, ITEMS);
      for (const [at, person] of erased.entries()) {
        await (await trial.begin(person)).finish();
        await trial.assertHolds(person, []);
        await Promise.all(everyone.slice(at + 1).map((other) => trial.assertHolds(other, ITEMS)));
      }
    },
  };
}

export const neighbours: Case[] = [
  leaves('tells 1 from 10, 21, 01 and 1.0', ['1'], ['10', '21', '01', '1.0']),
  leaves('does not round a long number', ['9007199254740993'], ['9007199254740992']),
  leaves('takes *, ?, % and _ as themselves', ['*', '?', '%', '_', '[1]'], ['1']),
  leaves('takes a piece of a query as itself', ["1' or '1'='1", '{"$ne":null}'], ['1']),
  leaves('does not fold accents, or split at a space', ['jose'], ['josé', 'jose luis']),
];
