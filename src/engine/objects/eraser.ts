import type { Eraser } from '../job.js';

export const objectsEraser: Eraser | undefined = undefined;
