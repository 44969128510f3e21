import { keyIndex } from './aggregate.js'
import type { TreeNode } from './node-tree.js'

const [EMPTY, SIMPLE, ROLLUP, CUBE] = [0, 1, 2, 3]

type Sets = number[][]

/** Spells out ROLLUP, CUBE and GROUPING SETS as lists of key indexes. */
export function groupingSetsOf(query: TreeNode): Sets | undefined {
  if (!query.has('groupingSets')) return undefined
  const references = product(query.nodes('groupingSets').map(expand))
  const sets = references.map((set) => [...new Set(set)].map((one) => keyIndex(one, query)).sort((a, b) => a - b))
  return query.flag('groupDistinct') ? [...new Map(sets.map((set) => [set.join(), set])).values()] : sets
}

function expand(set: TreeNode): Sets {
  const members = (): Sets => set.nodes('content').map((member) => member.numbers('content'))
  switch (set.number('kind')) {
    case EMPTY:
      return [[]]
    case SIMPLE:
      return [set.numbers('content')]
    case ROLLUP:
      return [...members().map((_, i, all) => all.slice(0, all.length - i).flat()), []]
    case CUBE:
      return product(members().map((member) => [member, []]))
    default:
      return set.nodes('content').flatMap(expand)
  }
}

function product(factors: readonly Sets[]): Sets {
  return factors.reduce<Sets>((sets, factor) => sets.flatMap((set) => factor.map((more) => [...set, ...more])), [[]])
}
