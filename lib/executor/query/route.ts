import { SqlError } from '../../common/errors/index.js'
import type { ColumnDescription } from '../../common/types/index.js'
import { bind, bindQuery } from './bind.js'
import { evaluateConstants } from './constants.js'
import { runOverShadows, runPlan } from './execute.js'
import { literalRow } from './literal-rows.js'
import type { OpenQuery, PreparedQuery, Queries } from './queries.js'
import type { ResultCache } from './result-cache.js'
import { shadowScans } from './shadow-scans.js'
import { evaluate, type QueryServices, settingOf } from './statement.js'

/** The route of a query: analyse it, bind its constants and tables, and run it where it can be run. */
export function createQueries(services: QueryServices, queryCache?: ResultCache): Queries {
  const { postgres } = services
  return {
    async prepare(sql, declaredTypes, caller): Promise<PreparedQuery> {
      const { parameterTypes, columns } = await postgres.analyse(sql, declaredTypes, caller)
      return { sql, parameterTypes, columns }
    },

    async open(query, parameters, caller): Promise<OpenQuery> {
      const analysis = await postgres.analyse(query.sql, query.parameterTypes, caller)
      checkSameColumns(analysis.columns, query.columns)
      await postgres.checkPrivileges(analysis, caller)
      const statement = { analysis, parameters, caller, ...services }
      caller.trace?.mark('analysed')
      if (caller.trace?.isDry) return { explained: statement, rows: refuseChange }
      if (analysis.change || analysis.preceding) return { changing: statement, rows: refuseChange }
      if (analysis.isLiteral) return { rows: (formats) => literalRow(statement, formats) }
      if (analysis.tables.length === 0) return { rows: (formats) => evaluate(statement, analysis.sql, formats) }
      const { plan } = analysis
      if (plan) {
        const resultCache = settingOf(statement, 'query_cache') === 'off' ? undefined : queryCache
        const bound = await bindQuery(plan, await evaluateConstants(plan, statement), statement, resultCache)
        const rows: OpenQuery['rows'] = (formats) =>
          (resultCache ?? { runPlan }).runPlan(bound.plan, statement, bound.bindings, formats)
        const remote = services.secondEngine?.take(bound, statement)
        return { rows: remote ? (formats) => remote(formats, () => rows(formats)) : rows }
      }
      const shadows = shadowScans(analysis.tables)
      const bindings = await bind(
        shadows.map(({ scan }) => scan),
        new Map(),
        statement,
      )
      return { rows: (formats) => runOverShadows(shadows, statement, bindings, formats) }
    },
  }
}

function refuseChange(): never {
  throw new SqlError('feature_not_supported', 'cannot change data from within a query')
}

export function checkSameColumns(now: readonly ColumnDescription[], before: readonly ColumnDescription[]): void {
  const same = ({ name, typeOid, typmod }: ColumnDescription, i: number): boolean =>
    name === before[i]?.name && typeOid === before[i].typeOid && typmod === before[i].typmod
  if (now.length === before.length && now.every(same)) return
  throw new SqlError('feature_not_supported', 'cached plan must not change result type', {
    routine: 'RevalidateCachedQuery',
  })
}
