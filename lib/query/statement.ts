import type { Analysis, Caller, Input, Mirror } from '../mirror/index.js'
import type { Format, Parameter, RowStream } from '../types/index.js'
import type { Workers } from '../workers/index.js'

export type Services = Readonly<{ mirror: Mirror; workers: Workers }>

/** One execution of a query. */
export type Statement = Services & Readonly<{ analysis: Analysis; parameters: readonly Parameter[]; caller: Caller }>

/** Has PostgreSQL run a query that may use the statement's parameters. */
export function evaluate(statement: Statement, sql: string, formats: readonly Format[], inputs?: Input[]): RowStream {
  const { mirror, analysis, parameters, caller } = statement
  return mirror.evaluate({ sql, parameterTypes: analysis.parameterTypes, parameters, formats, inputs }, caller)
}

export function settingOf({ mirror, caller }: Statement, name: string): string {
  return caller.context.settings[name] ?? mirror.defaults.get(name)?.value ?? ''
}
