import type { Stop, Visit } from '../stops.js';
import type { Course } from './course.js';
import { callService } from './service-call.js';
import { step, waitUnless } from './step.js';

/** After this long, rows may have changed hands since they were selected. */
const STALE_MS = 60_000;

/** Erases one store, through all the waiting and calling that it asks for. */
export async function visitStore(course: Course, stop: Stop, selectedAt: number): Promise<void> {
  const { store } = stop;
  const abandoned = (): boolean => course.isWaived(store);
  const heard = () => course.answers.find((answer) => answer.store === store);
  let select = stop.unselected;
  let returned: Visit['answer'];
  while (!abandoned()) {
    course.setStore(store, { state: 'erasing' });
    const summary = `${store} (${stop.type})`;
    const unfinished = await step(course, { summary, store, abandoned }, async (activities, repeated) => {
      const message = returned ? undefined : heard();
      const visit = {
        select,
        resumed: repeated || Date.now() - selectedAt > STALE_MS,
        answer: returned ?? message?.answer,
      };
      const result = await activities.erase(course.job(), store, visit);
      // An answer is given once, and kept until the store has really had it.
      if ('paused' in result) return result;
      if (message) course.answers.splice(course.answers.indexOf(message), 1);
      returned = undefined;
      return result;
    });
    if (!unfinished) break;
    select = false;
    if (unfinished.kind === 'call') returned = await callService(course, store, unfinished);
    else {
      course.setStore(store, { state: 'waiting', note: unfinished.note });
      await waitUnless(
        () => abandoned() || heard() !== undefined,
        Date.parse(unfinished.until) - Date.now(),
        `Wait for ${store}`,
      );
    }
  }
  course.setStore(store, { state: 'written' });
}
