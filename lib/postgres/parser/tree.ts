import type { DefElem, Node, RangeVar } from 'libpg-query'

/** The text of a literal or a name. libpg-query leaves zero, false and the empty string out of its nodes. */
export function literalOf(node: Node | undefined): string | undefined {
  if (!node) return undefined
  if ('String' in node) return node.String.sval ?? ''
  if ('Integer' in node) return String(node.Integer.ival ?? 0)
  if ('Float' in node) return node.Float.fval
  if ('Boolean' in node) return String(node.Boolean.boolval ?? false)
  if (!('A_Const' in node)) return undefined
  const { sval, ival, fval } = node.A_Const
  return literalOf(sval ? { String: sval } : ival ? { Integer: ival } : fval && { Float: fval })
}

export function locationOf(node: Node | undefined): number | undefined {
  const [fields] = Object.values(node ?? {}) as Readonly<{ location?: number }>[]
  return fields?.location
}

export function definitionsOf(nodes: readonly Node[] = []): DefElem[] {
  return nodes.flatMap((node) => ('DefElem' in node ? [node.DefElem] : []))
}

export const partsOf = ({ catalogname, schemaname, relname }: RangeVar = {}): string[] =>
  [catalogname, schemaname, relname].flatMap((part) => part ?? [])

export const namesOf = (nodes: readonly Node[] = []): string[] => nodes.map((node) => literalOf(node) ?? '')
