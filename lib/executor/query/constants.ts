import { SqlError } from '../../common/errors/index.js'
import { decodeBinary, fieldsOf } from '../../engine/encoding/index.js'
import {
  type ConstantValues,
  constantsToEvaluate,
  type EvaluatedConstant,
  type PendingConstant,
  type Plan,
} from '../../planner/plan/index.js'
import { type AnalysedStatement, evaluate } from './execution.js'
import { plainValueOf } from './plain-parameters.js'

// PostgreSQL's select list holds at most 1,664 entries.
const PER_QUERY = 1500

type KnownConstants = Readonly<{ pending: readonly PendingConstant[]; immutable: Map<string, EvaluatedConstant> }>

const knownOfPlans = new WeakMap<Plan, KnownConstants>()

/** Has PostgreSQL evaluate the plan's constants. Those that never change are kept for as long as the plan is. */
export async function evaluateConstants(plan: Plan, statement: AnalysedStatement): Promise<ConstantValues> {
  const known = knownOfPlans.get(plan) ?? { pending: constantsToEvaluate(plan), immutable: new Map() }
  knownOfPlans.set(plan, known)
  const values = new Map<string, EvaluatedConstant>(known.immutable)
  for (const { constant } of known.pending) {
    const parameter = constant.parameter === undefined ? undefined : statement.parameters[constant.parameter]
    const value = parameter && plainValueOf(parameter, constant.type)
    if (value !== undefined) values.set(constant.sql, { value })
  }
  const missing = known.pending.filter(({ constant }) => !values.has(constant.sql))
  for (let at = 0; at < missing.length; at += PER_QUERY) {
    const group = missing.slice(at, at + PER_QUERY)
    const results = await evaluateGroup(group, statement)
    for (const [i, { constant }] of group.entries()) {
      const result = results[i]
      if (result) values.set(constant.sql, result)
      if (result && constant.immutable) known.immutable.set(constant.sql, result)
    }
  }
  return values
}

const isDataError = (error: unknown): error is SqlError => error instanceof SqlError && error.code.startsWith('22')

async function evaluateGroup(
  group: readonly PendingConstant[],
  statement: AnalysedStatement,
): Promise<(EvaluatedConstant | undefined)[]> {
  try {
    const fields = []
    const sql = `select ${group.map(({ constant }) => constant.sql).join(', ')}`
    for await (const batch of evaluate(statement, sql, ['binary'])) fields.push(...fieldsOf(batch).flat())
    return fields.map((bytes, i) => {
      const value = decodeBinary(bytes, (group[i] as PendingConstant).constant.type)
      return value === undefined ? undefined : { value }
    })
  } catch (error) {
    if (!isDataError(error)) throw error
    // The error's position is in our text, not the user's.
    const diagnostic = { ...error.diagnostic, position: undefined }
    if (!group.some(({ guarded }) => guarded)) throw SqlError.from(diagnostic)
    if (group.length === 1) return [{ error: diagnostic }]
    const half = group.length >> 1
    return [
      ...(await evaluateGroup(group.slice(0, half), statement)),
      ...(await evaluateGroup(group.slice(half), statement)),
    ]
  }
}
