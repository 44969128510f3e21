import { type ConstantValues, knownValue } from './bindings.js'
import { conjunctsOf, type Expr } from './expr.js'
import type { Plan } from './plan.js'
import { visitPlan } from './walk.js'

/**
 * The nodes whose rows nothing reads, as under LIMIT 0 or a false condition. An engine sees that in a whole query, but
 * not in a part that is run by itself, whose errors would then fail a query that has an answer.
 */
export function unreadNodes(plan: Plan, constants: ConstantValues): Set<Plan> {
  const neverHolds = (condition: Expr | undefined): boolean =>
    conjunctsOf(condition).some((conjunct) => [false, null].includes(knownValue(conjunct, constants) as false | null))
  const isEmpty = (node: Plan): boolean => {
    switch (node.kind) {
      case 'limit':
        return knownValue(node.count, constants) === 0n || isEmpty(node.input)
      case 'filter':
        return neverHolds(node.condition) || isEmpty(node.input)
      case 'join':
        if (node.type === 'inner') return neverHolds(node.condition) || isEmpty(node.left) || isEmpty(node.right)
        return node.type !== 'full' && isEmpty(node[node.type])
      case 'aggregate':
        return node.keys.length > 0 && !node.sets && isEmpty(node.input)
      default:
        return 'input' in node && isEmpty(node.input)
    }
  }
  const unread = new Set<Plan>()
  const add = (root: Plan): void => visitPlan(root, { plan: (node) => unread.add(node) })
  visitPlan(plan, {
    plan(node) {
      if (unread.has(node)) return
      if (isEmpty(node)) add(node)
      else if (node.kind === 'join' && node.type !== 'full' && neverHolds(node.condition)) {
        add(node.type === 'left' ? node.right : node.left)
      }
    },
  })
  return unread
}
