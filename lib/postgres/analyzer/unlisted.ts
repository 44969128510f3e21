import type { Call, Syntax } from '../../planner/plan/index.js'
import { inDefaultCollation, withOwnCollation } from './collation.js'
import { deparse } from './deparse.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { Inexpressible, type Lower, type Scope } from './scope.js'
import { childrenWithOwnSubject, readsRows, traitsOf } from './traits.js'

// Far above the number of any parameter that a client can send.
const FIRST_PLACEHOLDER = 70_000_000

/**
 * Lowers a node that no engine knows. PostgreSQL deparses it with a parameter in the place of each column, and that
 * text is the syntax by which PostgreSQL will compute it.
 */
export function lowerUnlisted(node: TreeNode, scope: Scope, lower: Lower): Call {
  const { catalog } = scope
  const { volatile, returnsSet } = traitsOf(node, catalog)
  if (returnsSet) throw new Inexpressible()
  const leaves = leavesOf(node, false)
  const args = leaves.map(lower)
  const placeholder = (i: number): string =>
    `{PARAM :paramkind 0 :paramid ${FIRST_PLACEHOLDER + i} :paramtype ${args[i]?.type.oid} :paramtypmod -1 :paramcollid 0 :location -1}`
  const sql = deparse(node, node.print(leaves.map((leaf, i) => [leaf, placeholder(i)])), catalog)
  const type = typeOf(node, catalog)
  const name = node.tag === 'FUNCEXPR' ? catalog.function(node.number('funcid')).name : node.tag.toLowerCase()
  const pieces = split(sql).flatMap((piece) =>
    typeof piece === 'string' ? piece : withOwnCollation([piece], leaves[piece] as TreeNode, catalog),
  )
  const syntax = inDefaultCollation(['(', ...pieces, `)::${type.sql}`], type, catalog)
  return { kind: 'call', type, signature: `${name}(…)`, args, volatile, syntax }
}

function leavesOf(node: TreeNode, subjectSupplied: boolean): TreeNode[] {
  if (readsRows(node) || (node.tag === 'CASETESTEXPR' && !subjectSupplied)) return [node]
  const supplied = new Set(childrenWithOwnSubject(node))
  return node.children().flatMap((child) => leavesOf(child, subjectSupplied || supplied.has(child)))
}

/** Quoted strings and names are matched whole, so that nothing within them passes for a placeholder. */
function split(sql: string): Syntax {
  return sql.split(/('[^']*'|"[^"]*"|\$7\d{7})/).flatMap((piece) => {
    return /^\$7\d{7}$/.test(piece) ? ['(', Number(piece.slice(1)) - FIRST_PLACEHOLDER, ')'] : [piece]
  })
}
