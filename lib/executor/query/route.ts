import { SqlError } from '../../common/errors/index.js'
import type { ColumnDescription } from '../../common/types/index.js'
import { bind, bindQuery } from './bind.js'
import { evaluateConstants } from './constants.js'
import { runOverTwins, runPlan } from './execute.js'
import { literalRow } from './literal-rows.js'
import type { OpenQuery, PreparedQuery, Queries } from './queries.js'
import type { Reuse } from './result-cache.js'
import { twinScans } from './shadow-scans.js'
import { evaluate, type Services, settingOf } from './statement.js'

/** The route of a query: analyse it, bind its constants and tables, and run it where it can be run. */
export function createQueries(services: Services, queryCache?: Reuse): Queries {
  const { mirror } = services
  return {
    async prepare(sql, declaredTypes, caller): Promise<PreparedQuery> {
      const { parameterTypes, columns } = await mirror.analyse(sql, declaredTypes, caller)
      return { sql, parameterTypes, columns }
    },

    async open(query, parameters, caller): Promise<OpenQuery> {
      const analysis = await mirror.analyse(query.sql, query.parameterTypes, caller)
      checkSameColumns(analysis.columns, query.columns)
      await mirror.checkPrivileges(analysis, caller)
      const statement = { analysis, parameters, caller, ...services }
      caller.trace?.mark('analysed')
      if (caller.trace?.isDry) return { explained: statement, rows: refuseChange }
      if (analysis.change || analysis.preceding) return { changing: statement, rows: refuseChange }
      if (analysis.isLiteral) return { rows: (formats) => literalRow(statement, formats) }
      if (analysis.tables.length === 0) return { rows: (formats) => evaluate(statement, analysis.sql, formats) }
      const { plan } = analysis
      if (plan) {
        const reuse = settingOf(statement, 'query_cache') === 'off' ? undefined : queryCache
        const bound = await bindQuery(plan, await evaluateConstants(plan, statement), statement, reuse)
        const rows: OpenQuery['rows'] = (formats) =>
          (reuse ?? { runPlan }).runPlan(bound.plan, statement, bound.bindings, formats)
        const remote = services.secondEngine?.take(bound, statement)
        return { rows: remote ? (formats) => remote(formats, () => rows(formats)) : rows }
      }
      const twins = twinScans(analysis.tables)
      const bindings = await bind(
        twins.map(({ scan }) => scan),
        new Map(),
        statement,
      )
      return { rows: (formats) => runOverTwins(twins, statement, bindings, formats) }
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
