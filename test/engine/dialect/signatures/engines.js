// Runs expressions over the samples, in PostgreSQL and by the route that a query takes to the engine.
import { BYPASS } from '../../../../dist/common/limits/index.js'
import { fillScans, NotPushable, writeFragment } from '../../../../dist/engine/dialect/index.js'
import { evaluateConstants } from '../../../../dist/executor/query/constants.js'
import { settingOf } from '../../../../dist/executor/query/execution.js'
import { runFragment } from '../../../../dist/executor/query/fragments.js'
import { visitPlan } from '../../../../dist/planner/plan/index.js'
import { caller, textOf } from '../../../postgres/embedded/harness.js'

/** Rows that share a key succeed or fail together. */
export const SHAPES = {
  scalar: { key: 'id', tail: '' },
  aggregate: { key: 'grp', tail: 'group by grp' },
  window: { key: 'grp', tail: 'order by id' },
}

/** By key: a list of texts, or a SQLSTATE. */
export async function expectedOf({ postgres, samples }, sql, { key, tail }) {
  const query = `select ${sql} from samples where ${key} = wanted ${tail}`
  const { rows } = await postgres.query('select outcomes($1, $2)', [query, samples.keysOf(key)])
  return rows[0].outcomes
}

export function signaturesIn(plan) {
  const found = new Set()
  visitPlan(plan, {
    plan: (node) =>
      JSON.stringify(node, (name, value) => {
        if (name === 'signature') found.add(value)
        return typeof value === 'bigint' || name === 'input' ? undefined : value
      }),
  })
  return found
}

/** Gives nothing if the engine would not be asked. `run` gives texts by key and expression, and what PostgreSQL computed. */
export async function prepare({ embedded, workers, samples, timezone }, expressions, { key, tail }) {
  const as = caller({ settings: { timezone } })
  const analysis = await embedded.analyse(`select ${key}, ${expressions} from samples ${tail}`, [], as)
  const statement = { postgres: embedded, workers, analysis, parameters: [], caller: as, admit: async () => BYPASS }
  const bindings = {
    constants: await evaluateConstants(analysis.plan, statement),
    setting: (name) => settingOf(statement, name),
    scanPlan: ({ columns }) => ({
      sources: columns.map(({ source }) => source),
      magnitudes: columns.map(({ source }) => samples.magnitudeOf(source.name)),
    }),
  }
  let written
  try {
    written = writeFragment(analysis.plan, bindings)
  } catch (error) {
    if (error instanceof NotPushable) return undefined
    throw error
  }
  async function run(keys) {
    const scans = written.fragment.scans.map(({ plan, names }) =>
      samples.scan(plan.sources, names, samples.idsOf(key, keys)),
    )
    const fragment = { ...written.fragment, sql: fillScans(written.fragment.sql, scans), scans: [] }
    const handed = new Map()
    const allowance = { spend: (rows, cause) => handed.set(cause, rows + (handed.get(cause) ?? 0)) }
    const rows = await textOf(
      runFragment(
        { ...written, fragment },
        fragment.columns.map(() => 'text'),
        statement,
        allowance,
      ),
    )
    return { handed, textsOf: (wanted, i) => rows.filter(([own]) => Number(own) === wanted).map((row) => row[i + 1]) }
  }
  return { run, signatures: signaturesIn(analysis.plan), types: written.fragment.columns.slice(1) }
}
