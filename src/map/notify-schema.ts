/** The map's keys for mail and for telling the person. */

export const notifyFields = {};
