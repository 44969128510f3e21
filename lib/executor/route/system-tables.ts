import type { TrackedCaller } from '../query/index.js'

/** Adds the tables of `sys` to what a statement sees. */
export type SystemTables = (sql: string, caller: TrackedCaller) => TrackedCaller
