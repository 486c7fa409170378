import type { Eraser } from '../job.js';

export const keysEraser: Eraser | undefined = undefined;
