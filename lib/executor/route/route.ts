// The route of a statement, from its text to its rows.

import type { Parameter } from '../../common/types/index.js'
import type { DataCache } from '../../engine/data-cache/index.js'
import type { Workers } from '../../engine/workers/index.js'
import type { Storage } from '../../lake/storage/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'
import {
  bindQuery,
  bindShadows,
  checkSameColumns,
  evaluate,
  evaluateConstants,
  literalRow,
  type OpenQuery,
  type PreparedQuery,
  type RowSource,
  runOverShadows,
  runPlan,
  settingOf,
  type TrackedCaller,
} from '../query/index.js'
import type { ResultCache } from '../result-cache/index.js'
import { columnsForClient, preparationError, resolveTimeTravel, runError, withRunErrors } from '../time-travel/index.js'
import type { TrinoEngine } from '../trino/index.js'
import { admissionOf } from './admit.js'
import { addSystemTables, type SystemTable } from './system-tables.js'

/** Runs the queries and writes of every session. `open` is their route. */
export class Executor {
  constructor(
    readonly postgres: EmbeddedPostgres,
    readonly workers: Workers,
    readonly trino: TrinoEngine,
    readonly dataCache: DataCache,
    readonly resultCache: ResultCache,
    readonly storage: Storage,
    private readonly systemTables: readonly SystemTable[],
  ) {
    postgres.defineSystemTables(systemTables.map(({ definition }) => definition))
  }

  /** Takes a statement as far as its rows, which are computed as the client pulls them. */
  async open(query: PreparedQuery, parameters: readonly Parameter[], given: TrackedCaller): Promise<OpenQuery> {
    const { postgres, workers, dataCache, trino } = this
    // Parse Lakewire's own FROM items. Past versions and metadata tables become tables that PostgreSQL can see.
    const resolved = await resolveTimeTravel(query, parameters, given, this)
    const opened = (rows: RowSource): OpenQuery => ({ kind: 'rows', rows: withRunErrors(rows, resolved) })
    try {
      // Analyse and plan: PostgreSQL decides what the statement means, and its tree becomes our plan.
      const analysis = await postgres.analyse(resolved.sql, query.parameterTypes, resolved.caller)
      checkSameColumns(analysis.columns, query.analysedColumns)
      await postgres.checkPrivileges(analysis, resolved.caller)
      const caller = addSystemTables(resolved.caller, analysis, this.systemTables)
      caller.trace?.mark('analysed')
      // Admit, though not yet: a statement joins the queue only when it first needs an engine.
      const admit = admissionOf(analysis, caller.resources)
      const execution = { postgres, caller, analysis, parameters, workers, dataCache, admit }
      if (caller.trace?.purpose === 'explain') return { kind: 'explain', execution }

      switch (analysis.kind) {
        case 'plan': {
          const resultCache = settingOf(execution, 'query_cache') === 'off' ? undefined : this.resultCache
          // Bind: evaluate the constants, pin each table to one version, and choose its files.
          const constants = await evaluateConstants(analysis.plan, execution)
          const bound = await bindQuery(analysis.plan, constants, execution, dataCache, resultCache?.planScan)
          // Run: on Trino if it takes the query, or else here. An answer from the result cache needs no admission.
          const locally: RowSource = (formats) =>
            resultCache
              ? resultCache.rows(bound.plan, execution, bound.bindings, formats)
              : runPlan(bound.plan, execution, bound.bindings, formats)
          const onTrino = trino.take(bound, execution)
          return opened(onTrino ? (formats) => onTrino(formats, locally) : locally)
        }
        case 'literal':
          return opened((formats) => literalRow(execution, formats))
        case 'catalog':
          return opened((formats) => evaluate(execution, analysis.sql, formats))
        case 'shadows': {
          const shadows = await bindShadows(analysis.tables, execution)
          return opened((formats) => runOverShadows(shadows, execution, formats))
        }
        case 'change':
        case 'modifying-with':
          return { kind: 'write', execution: { ...execution, analysis } }
      }
    } catch (error) {
      throw runError(error, resolved)
    }
  }

  /**
   * Takes the first steps of the route, to learn a statement's parameters and columns. The plan cache keeps the plan.
   */
  async prepare(sql: string, parameterTypes: readonly number[], caller: TrackedCaller): Promise<PreparedQuery> {
    const { postgres } = this
    const resolved = await resolveTimeTravel({ sql, parameterTypes }, undefined, caller, this)
    try {
      const analysis = await postgres.analyse(resolved.sql, resolved.parameterTypes, resolved.caller)
      const columns = resolved.edits
        ? await columnsForClient(analysis.columns, postgres, resolved.caller)
        : analysis.columns
      return {
        sql,
        parameterTypes: analysis.parameterTypes,
        columns,
        analysedColumns: analysis.columns,
        collations: analysis.collations,
      }
    } catch (error) {
      throw preparationError(error, resolved)
    }
  }
}
