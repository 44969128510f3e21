// PostgreSQL computes a recursion only as far as it is read, so a LIMIT or an EXISTS can end one that has no end of its
// own. DuckDB does so only for a LIMIT that lies directly on it. Any other such recursion gets a budget of rows, past
// which PostgreSQL takes the query over.
import { type Cte, dependenciesOfPlan, type Plan, visitPlan } from '../../planner/plan/index.js'
import { NotPushable, raise } from './value.js'

const MOST_ROWS = 5_000_000
/** What a round counts for at least. */
const ROWS_PER_ROUND = 2500
const TOO_LONG = raise('feature_not_supported', 'the engine cannot end this recursive query early')

/** The select items that the first round and the later ones add, in order to keep to the budget. */
export function budgetOf(cte: Cte, fragment: Plan | undefined): readonly [string[], string[]] {
  const { plan, id, mayStopEarly } = cte
  if (!mayStopEarly || plan.kind !== 'set' || (fragment && isStreamed(cte, fragment))) return [[], []]
  if (!plan.all) {
    // A column more would keep duplicates apart. Without new values, though, the new rows must run out.
    if (plan.inputs.slice(1).some(makesValues)) throw new NotPushable('a recursive UNION that may be read only in part')
    return [[], []]
  }
  const spent = `max(spent) + greatest(count(*), ${ROWS_PER_ROUND})`
  const checked = `(SELECT CASE WHEN ${spent} > ${MOST_ROWS} THEN ${TOO_LONG} ELSE ${spent} END FROM w${id})`
  return [['CAST(0 AS BIGINT) AS spent'], [`${checked} AS spent`]]
}

/** Whether the only reader of the recursion is a LIMIT, with nothing but filters and projections in between. */
function isStreamed({ id, plan }: Cte, fragment: Plan): boolean {
  const leadsToIt = (node: Plan): boolean =>
    node.kind === 'project' || node.kind === 'filter' || node.kind === 'with'
      ? leadsToIt(node.input)
      : node.kind === 'cte' && node.id === id
  const isLimit = (node: Plan): boolean =>
    node.kind === 'limit' && !!node.count && leadsToIt(node.input) && dependenciesOfPlan(node).columns.size === 0
  const readers = (root: Plan): number => countIn(root, (node) => node.kind === 'cte' && node.id === id)
  const isUncorrelated = dependenciesOfPlan(plan).columns.size === 0
  return isUncorrelated && readers(fragment) === readers(plan) + 1 && countIn(fragment, isLimit) === 1
}

const makesValues = (step: Plan): boolean =>
  countIn(step, (node) =>
    node.kind === 'project'
      ? node.projections.some(({ expr }) => expr.kind !== 'column' && expr.kind !== 'constant')
      : ['function', 'expand', 'window', 'aggregate', 'values'].includes(node.kind),
  ) > 0

function countIn(plan: Plan, test: (node: Plan) => boolean): number {
  let count = 0
  visitPlan(plan, {
    plan(node) {
      if (test(node)) count++
    },
  })
  return count
}
