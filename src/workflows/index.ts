// The workflow bundle's entry. Each export is a workflow type, and its name is public.

export * from './backup/index.js';
export { erasure } from './erasure.js';
export { erasureFollowUp } from './follow-up.js';
export * from './keys/index.js';
export * from './replay/index.js';
export * from './rights/index.js';
export { serviceCall } from './service-call.js';
export { tidyTerminated } from './tidy.js';
export * from './webhooks/index.js';
